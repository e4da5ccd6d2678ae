// What a protection engineer asks of a disturbance: what kind of fault, on which phase, how deep and for how long.
// Only the contract's fields are sure to be there, so every other is checked for shape before use.
import { h, table } from './dom.js';
import { change, figure, isNumber, labelChip, lasted, levelCell, signed, variables } from './format.js';

export const phaseKeys = ['a', 'b', 'c'];

export const sides = new Map([['ahead', 'ahead of the PMU'], ['behind', 'behind the PMU']]);

const faults = new Map([
  ...['A', 'B', 'C'].map(phase => [`${phase}G`, `phase ${phase} to ground`]),
  ...['AB', 'BC', 'CA'].flatMap(pair => [[pair, `phase ${pair[0]} to ${pair[1]}`], [`${pair}G`, `${pair[0]} and ${pair[1]} to ground`]]),
  ['ABC', 'three-phase'],
]);
const causes = new Map([['vt_fuse', 'blown VT fuse'], ['open_conductor', 'open conductor'], ['ground_fault', 'standing ground fault']]);
const [voltage, current, frequency] = variables;

const isText = value => typeof value === 'string' && value !== '';

const percent = value => `${value.toFixed(value < 10 ? 2 : 1)} %`;

/** A fall too small to show is not worth a word. */
export const depthWords = depth => depth >= 0.1 && `${percent(depth)} deep`;

export const faultType = event => faults.has(event.fault?.type) && event.fault.type;

/** Pairs of a name and a value, which is false where the history does not give it. */
export function evidence({ history, label, depth_percent: depth, duration_s: seconds }) {
  const last = pick => history.map(pick).findLast(value => value || value === 0);
  const fault = last(event => faultType(event) && event.fault);
  const unbalance = last(event => event.unbalance);
  const hertz = last(event => change(event, frequency)?.before);
  const rates = history.map(event => event.rocof_hz_s).filter(isNumber).sort((a, b) => Math.abs(b) - Math.abs(a));
  const grade = last(event => isText(event.ieee_1159) && event.ieee_1159);
  const also = [...new Set(history.flatMap(event => event.also))].filter(other => isText(other) && other !== label);
  const isCleared = isNumber(fault?.duration_s) && fault.duration_s >= 0;

  // Two measures of one time differ by up to a frame.
  const isAllFault = isCleared && isNumber(seconds) && Math.abs(seconds - fault.duration_s) < 0.02;
  const ratio = value => isNumber(value) && [percent(value), h('small', 'negative sequence')];
  return [
    ['Fault', fault && [fault.type, h('small', faults.get(fault.type))]],
    ['Direction', sides.get(fault?.side)],
    ['Cleared after', isCleared && !isAllFault && timeWords(fault.duration_s, hertz)],
    ['Lasted', isNumber(seconds) && timeWords(seconds, hertz)],
    ['Depth', depthWords(depth) && [percent(depth), h('small', `${(100 - depth).toFixed(1)} % left`)]],
    ['IEEE 1159', grade && grade.replaceAll('_', ' ')],
    ['Likely cause', causes.get(unbalance?.cause)],
    ['Phase apart', isText(unbalance?.phase) && unbalance.phase],
    ['Voltage unbalance', ratio(unbalance?.voltage_percent)],
    ['Current unbalance', ratio(unbalance?.current_percent)],
    ['Active power', power(history, 'mw', 'MW')],
    ['Reactive power', power(history, 'mvar', 'Mvar')],
    ['ROCOF', rates.length > 0 && `${signed(rates[0], 3)} Hz/s`],
    ['Also', also.length > 0 && also.map(other => [labelChip(other), ' '])],
  ];
}

/** Relays and breakers are timed in cycles. */
function timeWords(seconds, hertz) {
  return [lasted(seconds), seconds < 1 && hertz > 10 && hertz < 1000 && h('small', `${(seconds * hertz).toFixed(1)} cycles`)];
}

/** From before the first message that gives it to after the last. */
function power(history, key, unit) {
  const given = history.map(event => event.power?.[key]).filter(one => isNumber(one?.before) && isNumber(one?.after));
  return given.length > 0 && `${figure(given[0].before)} → ${figure(given.at(-1).after)} ${unit}`;
}

/** A table for the phases' voltages and one for their currents, where the event gives them. */
export const phaseTables = event => [voltage, current].map(variable => phaseTable(event, variable)).filter(Boolean);

function phaseTable(event, variable) {
  const moves = phaseKeys.map(key => [key, change(event.phases?.[key] ?? {}, variable)]).filter(([, moved]) => moved);
  if (moves.length === 0) return null;
  const scaling = variable.unit(Math.max(...moves.flatMap(([, { before, after }]) => [before, after])));
  const faulted = faultType(event) || '';
  const rows = moves.map(([key, { before, extreme, after }]) => [
    [h('b.key', { 'data-pen': `phase-${key}` }, key.toUpperCase()), faulted.includes(key.toUpperCase()) && h('small.over', 'faulted')],
    levelCell(variable, scaling, before), levelCell(variable, scaling, extreme, before), levelCell(variable, scaling, after, before),
  ]);
  return h('section.changes', table([`${variable.name}, ${scaling[0]}`, 'Before#', 'Extreme#', 'After#'], rows, 'plain'));
}
