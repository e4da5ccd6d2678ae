// An event's plots, drawn by Apache ECharts: each waveform against its forecast, and the scores against the threshold.
import { empty, h } from './dom.js';
import { isNumber, leadingVariable, score, scoreThreshold, signed, variables } from './format.js';

const darkScheme = matchMedia('(prefers-color-scheme: dark)');

/** Pairs of [time, value], leaving out whatever is not two numbers. */
function points(times, values) {
  if (!Array.isArray(times) || !Array.isArray(values)) return [];
  return times.map((time, i) => [time, values[i]]).filter(point => point.every(isNumber));
}

const hasData = series => series.data.length > 0;

/** The leading variable and the scores go in the main area, and the other variables in the second. */
export function drawPlots(area, secondArea, event, disturbance) {
  const leading = leadingVariable(event, disturbance);
  const others = variables.filter(variable => variable !== leading).map(variable => variablePlot(event.trace, variable));
  const plots = [variablePlot(event.trace, leading), scorePlot(event), ...others].filter(plot => plot.series.some(hasData));
  if (plots.length === 0) {
    area.append(empty('The event carries no waveform or scores to draw.'));
    return { close() {} };
  }

  const times = plots.flatMap(plot => plot.series.flatMap(series => series.data.map(([time]) => time)));
  const span = timeSpan(times);
  const canvases = plots.map((plot, i) => {
    const canvas = h('div.canvas', { role: 'img', 'aria-label': `${plot.title} against time` });
    const keys = plot.series.filter(hasData).map(series => h('span.key', { 'data-pen': series.pen }, series.name));
    const limit = plot.threshold && h('span.key', { 'data-pen': 'limit' }, 'threshold');
    (i < 2 ? area : secondArea).append(h('figure', h('figcaption', h('b', plot.title), keys, limit), canvas));
    return canvas;
  });
  const charts = canvases.map(canvas => echarts.init(canvas));
  const paint = () => charts.forEach((chart, i) => chart.setOption(chartOption(plots[i], span)));
  const resizer = new ResizeObserver(() => charts.forEach(chart => chart.resize()));
  paint();
  resizer.observe(area);
  darkScheme.addEventListener('change', paint);
  return {
    close() {
      darkScheme.removeEventListener('change', paint);
      resizer.disconnect();
      charts.forEach(chart => chart.dispose());
    },
  };
}

/** A sudden event's few seconds, a few cycles long after a swing began, or a slide over an hour. */
function timeSpan(times) {
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const [unit, seconds] = last - first > 240 ? ['min', 60] : ['s', 1];
  const grain = last - first > 1 || last === first ? 2 : 20;
  const [start, end] = [Math.floor((first / seconds) * grain) / grain, Math.ceil((last / seconds) * grain) / grain];
  return { start, end: Math.max(end, start + 1 / grain), unit, seconds };
}

function variablePlot(trace, variable) {
  const waveform = trace?.waveform?.[variable.key];
  const measured = points(waveform?.time_s, waveform?.value);
  const forecast = points(trace?.time_s, trace?.forecast?.[variable.key]);
  const [unit, scale, digits] = variable.unit(Math.max(...[...measured, ...forecast].map(([, value]) => value)));
  const scaled = data => data.map(([time, value]) => [time, value / scale]);
  return {
    title: unit ? `${variable.name}, ${unit}` : variable.name,
    format: value => value.toFixed(digits + 1),
    series: [
      { name: 'measured', pen: 'measured', data: scaled(measured) },
      { name: 'forecast', pen: 'forecast', data: scaled(forecast) },
    ],
  };
}

function scorePlot(event) {
  const { trace } = event;
  return {
    title: 'Score',
    threshold: scoreThreshold(event),
    format: score,
    series: [
      { name: 'step', pen: 'measured', dots: true, data: points(trace?.time_s, trace?.score) },
      { name: 'frame', pen: 'second', dots: true, data: points(trace?.time_s, trace?.frame_score) },
    ],
  };
}

function valueRange({ series, threshold }) {
  if (!threshold) return { scale: true };

  // A score of thousands would press the threshold flat against the floor of a linear axis.
  const peak = Math.max(...series.flatMap(({ data }) => data.map(([, value]) => value)));
  if (peak > 20 * threshold) return { type: 'log' };
  return { max: peak < threshold ? Math.ceil(threshold * 1.25) : null };
}

function chartOption(plot, { start, end, unit, seconds }) {
  const style = getComputedStyle(document.documentElement);
  const colour = name => style.getPropertyValue(`--${name}`).trim();
  const text = { color: colour('muted'), fontSize: 11, fontFamily: style.fontFamily };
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
  const timeLabel = { ...text, hideOverlap: true, showMinLabel: false, showMaxLabel: end === 0, formatter: time => `${time} ${unit}` };
  const reading = hit => `${hit.seriesName} ${plot.format(hit.value[1])}`;
  return {
    animation: false,
    grid: { left: 56, right: 14, top: 8, bottom: 22, outerBoundsMode: 'none' },
    xAxis: { ...axis, min: start, max: end, axisLabel: timeLabel },
    yAxis: { ...axis, ...range, splitNumber: 3, axisLabel: { ...text, formatter: value => String(Number(value.toPrecision(7))) } },
    // Drawn on the canvas: ECharts' other kind of tooltip is markup with inline styles, which the security policy forbids.
    tooltip: {
      trigger: 'axis', renderMode: 'richText', confine: true, backgroundColor: colour('card'), borderColor: colour('line'),
      textStyle: { ...text, color: colour('text'), fontSize: 12 },
      formatter: hits => [`${signed(hits[0].value[0], 2)} ${unit}`, ...hits.map(reading)].join('\n'),
    },
    series: [
      ...plot.series.map(line),
      { type: 'line', data: [], markLine: { silent: true, symbol: 'none', label: { show: false }, data: rules.filter(Boolean) } },
    ],
  };
}
