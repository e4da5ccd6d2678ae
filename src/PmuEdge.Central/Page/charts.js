// Curves against time, drawn by Apache ECharts. A plot is { title, format, series }, and a series is { name, pen, data }.
import { h } from './dom.js';
import { signed } from './format.js';

const darkScheme = matchMedia('(prefers-color-scheme: dark)');

export const hasData = series => series.data.length > 0;

/** `put(figure, plot)` places each on the page. `adjust(option, plot)` may change what is drawn. */
export function drawCharts(plots, span, put, adjust = option => option) {
  const canvases = plots.map(plot => {
    const canvas = h('div.canvas', { role: 'img', 'aria-label': `${plot.title} against time` });
    const keys = plot.series.filter(hasData).map(series => h('span.key', { 'data-pen': series.pen }, series.name));
    const limit = plot.threshold && h('span.key', { 'data-pen': 'limit' }, 'threshold');
    put(h('figure', h('figcaption', h('b', plot.title), keys, limit), canvas), plot);
    return canvas;
  });
  const charts = canvases.map(canvas => echarts.init(canvas));
  const paint = () => charts.forEach((chart, i) => chart.setOption(adjust(chartOption(plots[i], span), plots[i])));
  const resizer = new ResizeObserver(() => charts.forEach(chart => chart.resize()));
  paint();
  canvases.forEach(canvas => resizer.observe(canvas));
  darkScheme.addEventListener('change', paint);
  return {
    charts,
    close() {
      darkScheme.removeEventListener('change', paint);
      resizer.disconnect();
      charts.forEach(chart => chart.dispose());
    },
  };
}

const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function valueRange({ series, threshold }) {
  if (!threshold) return { scale: true };

  // A score of thousands would press the threshold flat against the floor of a linear axis.
  const peak = Math.max(...series.flatMap(({ data }) => data.map(([, value]) => value)));
  if (peak > 20 * threshold) return { type: 'log' };
  return { max: peak < threshold ? Math.ceil(threshold * 1.25) : null };
}

function chartOption(plot, { start, end, unit, seconds }) {
  const text = { color: colour('muted'), fontSize: 11, fontFamily: getComputedStyle(document.documentElement).fontFamily };
  const axis = {
    type: 'value',
    axisLine: { show: false },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: colour('grid') } },
  };
  const rule = (at, color, type) => ({ ...at, lineStyle: { color, type, width: 1.25 } });
  const rules = [
    rule({ xAxis: 0 }, colour('muted'), 'dotted'),
    plot.threshold && rule({ yAxis: plot.threshold }, colour('trouble'), 'dashed'),
  ];
  const range = valueRange(plot);
  const line = ({ name, pen, dots, data }) => ({
    name,
    type: 'line',
    data: data.filter(([, value]) => range.type !== 'log' || value > 0).map(([time, value]) => [time / seconds, value]),
    color: colour(pen),
    showSymbol: Boolean(dots),
    symbol: 'circle',
    symbolSize: 5,
    lineStyle: { width: 1.6, type: pen === 'forecast' ? 'dashed' : 'solid' },
    emphasis: { disabled: true },
  });
  const timeWords = time => `${Number(time.toPrecision(6))} ${unit}`;
  const timeLabel = { ...text, hideOverlap: true, showMinLabel: false, showMaxLabel: end === 0, formatter: timeWords };
  const reading = hit => `${hit.seriesName} ${hit.value[1] === null ? 'missing' : plot.format(hit.value[1])}`;
  return {
    animation: false,
    grid: { left: 56, right: 14, top: 8, bottom: 22, outerBoundsMode: 'none' },
    xAxis: { ...axis, min: start, max: end, axisLabel: timeLabel },
    yAxis: { ...axis, ...range, splitNumber: 3, axisLabel: { ...text, formatter: value => String(Number(value.toPrecision(7))) } },
    // Drawn on the canvas: ECharts' other kind of tooltip is markup with inline styles, which the security policy forbids.
    tooltip: {
      trigger: 'axis', renderMode: 'richText', confine: true, backgroundColor: colour('card'), borderColor: colour('line'),
      textStyle: { ...text, color: colour('text'), fontSize: 12 },
      formatter: hits => [`${signed(hits[0].value[0], 3)} ${unit}`, ...hits.map(reading)].join('\n'),
    },
    series: [
      ...plot.series.map(line),
      { type: 'line', data: [], markLine: { silent: true, symbol: 'none', label: { show: false }, data: rules.filter(Boolean) } },
    ],
  };
}
