// An event's plots: its phases, each waveform against its forecast, and the scores against the threshold.
import { drawCharts, hasData } from './charts.js';
import { empty } from './dom.js';
import { phaseKeys } from './evidence.js';
import { isNumber, leadingVariable, score, scoreThreshold, variables } from './format.js';

/** Pairs of [time, value], leaving out whatever is not two numbers. */
function points(times, values) {
  if (!Array.isArray(times) || !Array.isArray(values)) return [];
  return times.map((time, i) => [time, values[i]]).filter(point => point.every(isNumber));
}

/** The leading variable and the scores go in the main area, the other variables in the second, and the phases in their own. */
export function drawPlots({ area, secondArea, phases }, event, disturbance) {
  const leading = leadingVariable(event, disturbance);
  const others = variables.filter(variable => variable !== leading).map(variable => variablePlot(event.trace, variable));
  const usual = [variablePlot(event.trace, leading), scorePlot(event), ...others].filter(plot => plot.series.some(hasData));
  const plots = [...usual, phasePlot(event.trace)].filter(plot => plot.series.some(hasData));
  if (plots.length === 0) area.append(empty('The event carries no waveform or scores to draw.'));

  const times = plots.flatMap(plot => plot.series.flatMap(series => series.data.map(([time]) => time)));
  return drawCharts(plots, timeSpan(times), (figure, plot) => {
    if (usual.includes(plot)) (usual.indexOf(plot) < 2 ? area : secondArea).append(figure);
    else phases.prepend(figure);
  });
}

/** A sudden event's few seconds, a few cycles long after a swing began, or a slide over an hour. */
function timeSpan(times) {
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const [unit, seconds] = last - first > 240 ? ['min', 60] : ['s', 1];
  const grain = last - first > 1 || last === first ? 2 : 20;
  const [start, end] = [Math.floor((first / seconds) * grain) / grain, Math.ceil((last / seconds) * grain) / grain];
  return { start, end: Math.max(end, start + 1 / grain), unit, seconds };
}

const measured = waveform => points(waveform?.time_s, waveform?.value);

/** The series in the one unit that suits them all. */
export function scaledPlot(name, variable, series) {
  const highest = series.flatMap(({ data }) => data).reduce((most, [, value]) => Math.max(most, value), -Infinity);
  const [unit, scale, digits] = variable.unit(highest);
  return {
    title: unit ? `${name}, ${unit}` : name,
    format: value => value.toFixed(digits + 1),
    series: series.map(one => ({ ...one, data: one.data.map(([time, value]) => [time, value === null ? null : value / scale]) })),
  };
}

const variablePlot = (trace, variable) => scaledPlot(variable.name, variable, [
  { name: 'measured', pen: 'measured', data: measured(trace?.waveform?.[variable.key]) },
  { name: 'forecast', pen: 'forecast', data: points(trace?.time_s, trace?.forecast?.[variable.key]) },
]);

const phasePlot = trace => scaledPlot('Phase voltages', variables[0],
  phaseKeys.map(key => ({ name: key.toUpperCase(), pen: `phase-${key}`, data: measured(trace?.phases?.[key]) })));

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
