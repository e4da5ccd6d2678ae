// A record at full rate: every frame is drawn, and the plots zoom together.
import { drawCharts, hasData } from './charts.js';
import { empty, h } from './dom.js';
import { count, figure, instant, variables } from './format.js';
import { scaledPlot } from './plots.js';

const [voltage, current, frequency] = variables;
const curves = [['P', 'pos. seq.', 'muted'], ['A', 'A', 'phase-a'], ['B', 'B', 'phase-b'], ['C', 'C', 'phase-c']];
const ranges = [['Onset', -0.2, 0.6], ['5 s', -1, 5], ['Whole', -Infinity, Infinity]];

// With no more frames than this in view, each is shown as a dot.
const mostDots = 130;

export function drawRecord(area, { trigger, channels, rows }) {
  const times = rows.map(([time]) => time);
  const steps = times.slice(1).map((time, i) => time - times[i]).sort((a, b) => a - b);
  const step = steps[steps.length >> 1];
  const plots = step > 0 ? plotsOf(channels, rows, step).filter(plot => plot.series.some(hasData)) : [];
  if (plots.length === 0) {
    area.replaceChildren(empty('The record has no phasors or frequency to draw.'));
    return { close() {} };
  }

  const [start, end] = [times[0], times.at(-1)];
  let view = [start, end];
  const zoomTo = (from, to) =>
    charts[0].dispatchAction({ type: 'dataZoom', startValue: Math.max(from, start), endValue: Math.min(to, end) });
  const scale = factor => zoomTo(...view.map(edge => edge + (factor - 1) * (edge - (view[0] + view[1]) / 2)));
  const button = (text, onclick, label) => h('button', { type: 'button', name: label ?? text, 'aria-label': label, onclick }, text);
  const shown = h('span.muted.shown');
  area.replaceChildren(
    h('div.actions.zoom', ranges.map(([name, from, to]) => button(name, () => zoomTo(from, to))),
      button('+', () => scale(0.5), 'Zoom in'), button('−', () => scale(2), 'Zoom out'), shown));

  const span = { start, end, unit: 's', seconds: 1 };
  const drawn = drawCharts(plots, span, made => area.append(made), (option, plot) => zoomable(option, plot === plots[0], step));
  const { charts } = drawn;
  area.append(h('p.muted.facts', `${count(rows.length)} frames, ${figure(1 / step)} a second. 0 s is ${instant(trigger)}. `,
    'Drag to move; pinch, or hold Ctrl and scroll, to zoom.'));

  function follow(leader) {
    const { startValue, endValue } = leader.getOption().dataZoom[0];
    view = [startValue, endValue];
    const showSymbol = (endValue - startValue) / step <= mostDots;
    shown.textContent = `${figure(startValue)} s to ${figure(endValue)} s`;
    charts.forEach((chart, i) => {
      if (chart !== leader) chart.dispatchAction({ type: 'dataZoom', startValue, endValue }, { silent: true });
      chart.setOption({ series: plots[i].series.map(() => ({ showSymbol })) }, { lazyUpdate: true });
    });
  }

  for (const chart of charts) {
    chart.on('datazoom', () => follow(chart));

    // ECharts would swallow a plain turn of the wheel, which is meant for the page.
    chart.getDom().addEventListener('wheel', wheel => wheel.ctrlKey || wheel.stopPropagation(), { capture: true });
  }
  zoomTo(start, end);
  return drawn;
}

function plotsOf(channels, rows, step) {
  const column = (phase, unit) => {
    const index = channels.findIndex(channel => channel.phase === phase && channel.unit === unit);
    return rows.map(row => (index < 0 ? null : row[index + 1]));
  };

  // The pen lifts where frames are missing.
  const curve = values => (values.every(value => value === null) ? [] : rows.flatMap(([time], i) =>
    (i > 0 && time - rows[i - 1][0] > 1.5 * step ? [[time - step, null], [time, values[i]]] : [[time, values[i]]])));

  function series(valuesOf) {
    const found = curves.map(([phase, name, pen]) => ({ name, pen, data: curve(valuesOf(phase)) })).filter(hasData);
    return found.length === 1 ? [{ ...found[0], name: 'measured', pen: 'measured' }] : found;
  }

  // An angle's channel follows its magnitude's.
  function angles(phase, unit) {
    const index = channels.findIndex((channel, i) => channel.phase === `${phase}a` && channels[i - 1]?.unit === unit);
    const degrees = channels[index]?.unit === 'deg' ? 1 : 180 / Math.PI;
    return rows.map(row => (index < 0 || row[index + 1] === null || !row[index] ? null : row[index + 1] * degrees));
  }

  function lags(phase) {
    const currents = angles(phase, 'A');
    const wrap = degrees => degrees - 360 * Math.round(degrees / 360);
    return angles(phase, 'V').map((angle, i) => (angle === null || currents[i] === null ? null : wrap(angle - currents[i])));
  }

  return [
    scaledPlot('Voltage', voltage, series(phase => column(`${phase}m`, 'V'))),
    scaledPlot('Current', current, series(phase => column(`${phase}m`, 'A'))),
    { title: 'Current’s lag, °', format: value => value.toFixed(1), series: series(lags) },
    scaledPlot('Frequency', frequency, [{ name: 'measured', pen: 'measured', data: curve(column('F', 'Hz')) }]),
  ];
}

/** The values' axis fits what is in view. The first plot has the slider. */
function zoomable(option, hasSlider, step) {
  const zoom = { filterMode: 'filter', minValueSpan: 4 * step };
  const slider = { ...zoom, type: 'slider', height: 18, bottom: 8, left: 56, right: 18, showDetail: false, brushSelect: false };
  return {
    ...option,
    grid: { ...option.grid, bottom: hasSlider ? 52 : option.grid.bottom },
    dataZoom: [{ ...zoom, type: 'inside', zoomOnMouseWheel: 'ctrl', preventDefaultMouseMove: false }, ...(hasSlider ? [slider] : [])],
  };
}
