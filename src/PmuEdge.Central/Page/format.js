import { h } from './dom.js';

/** The built-in labels, with what each means. */
export const labels = new Map([
  ['spike', 'The voltage went up and came back.'],
  ['sag', 'The voltage went down and was back within a second.'],
  ['drop', 'The voltage stayed down for over a second, then began to recover.'],
  ['step_up', 'The voltage settled at a higher level.'],
  ['step_down', 'The voltage settled at a lower level.'],
  ['oscillation', 'Repeated swings to both sides, still there after 2 s.'],
  ['frequency', 'The frequency moved.'],
  ['load', 'The current or angle changed while the voltage held.'],
  ['interruption', 'The voltage fell under 10 % of its level for over a second.'],
  ['restoration', 'The voltage returned after an interruption.'],
  ['voltage_low', 'The voltage sank slowly, or stayed well under nominal.'],
  ['voltage_high', 'The voltage rose slowly, or stayed well over nominal.'],
  ['low_damping', 'One of the grid’s own modes is poorly damped: a small push could set it swinging.'],
  ['unbalance', 'The three phases became unlike each other, and stayed so.'],
]);

export const falseAlarm = 'false_alarm';

/** The label of a disturbance's last message. It names no kind of disturbance, so it is not on offer for a mark. */
export const ended = 'ended';

/** The triggers with a long memory. */
export const watchers = ['swing', 'damping', 'level', 'limit', 'balance'];

export const isNumber = Number.isFinite;

export const labelWords = label => (labels.has(label) || label === falseAlarm ? label.replace('_', ' ') : label);

export const labelChip = label => h('span.chip', { 'data-label': label }, labelWords(label));

const severities = ['info', 'warning', 'alarm'];

export const severityMark = severity => severities.includes(severity) && h('span.severity', { 'data-severity': severity }, severity);

export const count = number => number.toLocaleString('en');

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;

export const score = value => (Math.abs(value) >= 1e6 ? value.toExponential(1) : value.toFixed(Math.abs(value) >= 100 ? 0 : 1));

/** Keeps a number and its unit on one line. */
export const keepUnits = text => text.replace(/(?<=\d) (?=(%|m?Hz|m?s|kV|A|MW|Mvar)(?!\w))/g, '\u00a0');

export function signed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return Number(size) === 0 ? size : `${value < 0 ? '−' : '+'}${size}`;
}

// The server writes UTC. Local time is a choice, kept in this browser; a browser that keeps nothing shows UTC.
const isLocal = (() => {
  try {
    return localStorage.getItem('time') === 'local';
  } catch {
    return false;
  }
})();

export const localZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** The name of the time that the page shows, for a column's title. */
export const zone = isLocal ? localZone : 'UTC';

export function chooseZone(local) {
  localStorage.setItem('time', local ? 'local' : 'utc');
  location.reload();
}

const offsetMinutes = iso => (isLocal && -new Date(iso).getTimezoneOffset()) || 0;

const shifted = iso => (offsetMinutes(iso) === 0 ? iso : new Date(Date.parse(iso) + offsetMinutes(iso) * 60e3).toISOString());

/** The offset at that very time, which tells apart the hour that comes twice in autumn. */
export function offset(iso) {
  const minutes = Math.abs(offsetMinutes(iso));
  const part = minutes % 60 === 0 ? '' : `:${String(Math.round(minutes % 60)).padStart(2, '0')}`;
  return minutes === 0 ? 'UTC' : `UTC${offsetMinutes(iso) < 0 ? '−' : '+'}${Math.floor(minutes / 60)}${part}`;
}

export const day = iso => shifted(iso).slice(0, 10);

export const clock = iso => shifted(iso).slice(11, 19);

export const stamp = iso => `${day(iso)} ${clock(iso)}\u00a0${offset(iso)}`;

export const instant = iso => `${day(iso)} ${shifted(iso).slice(11, 23)} ${offset(iso)}`;

/** An address holds UTC, with or without its Z, so that it means the same to everyone. A field holds the time that is shown. */
export function toField(text) {
  const time = new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  return Number.isNaN(time.getTime()) ? '' : shifted(time.toISOString()).slice(0, 16);
}

export const fromField = text => (isLocal && text ? new Date(text).toISOString().slice(0, 16) : text);

export function duration(milliseconds) {
  const units = [[86_400e3, 'days'], [3_600e3, 'h'], [60e3, 'min']];
  const [size, name] = units.find(([size]) => milliseconds >= 2 * size) ?? [1e3, 's'];
  return `${count(Math.floor(Math.max(milliseconds, 0) / size))} ${name}`;
}

/** How long something lasted, in its two largest units. */
export function lasted(seconds) {
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 59.5) return `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s`;
  const whole = Math.round(seconds);
  const [days, hours, minutes] = [whole / 86_400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  if (days > 0) return `${count(days)} d ${hours} h`;
  return hours > 0 ? `${hours} h ${minutes} min` : `${minutes} min ${whole % 60} s`;
}

/** To three digits, with no exponent for any likely value. */
export const figure = value => String(Number(value.toPrecision(3))).replace('-', '−');

function voltageUnit(level) {
  if (level >= 2000) return ['kV', 1e3, level >= 2e4 ? 2 : 3];
  return ['V', 1, level >= 10 ? 2 : 4];
}

/** How each variable is named and scaled. The level picks the unit, so that a distribution voltage reads as well as 345 kV. */
export const variables = [
  { key: 'voltage', field: 'voltage_v', name: 'Voltage', unit: voltageUnit },
  { key: 'current', field: 'current_a', name: 'Current', unit: level => ['A', 1, level >= 20 ? 1 : 3] },
  { key: 'frequency', field: 'frequency_hz', name: 'Frequency', unit: () => ['Hz', 1, 3] },
  { key: 'angle', field: 'angle_sin', name: 'Angle (sine)', unit: () => ['', 1, 4] },
];

/** The variable that an event is mostly about. An end goes by the label of its disturbance. */
export function leadingVariable(event, disturbance) {
  const swinging = event.oscillation?.variable;
  const label = event.label === ended ? disturbance.label : event.label;
  const key = { load: 'current', frequency: 'frequency', oscillation: swinging, low_damping: swinging }[label];
  return variables.find(variable => variable.key === key) ?? variables[0];
}

/** The threshold of the step and frame scores. A slow drift, a dead line's return and the watchers are judged by other measures. */
export function scoreThreshold(event) {
  const judgedByScore = !['drift', 'return', ...watchers].includes(event.trigger);
  return judgedByScore && event.threshold > 0 ? event.threshold : null;
}

/** A variable's before, extreme and after, or null unless the event gives them in that shape. */
export function change(event, variable) {
  const { before, extreme, after } = event[variable.field] ?? {};
  return [before, extreme, after].every(isNumber) ? { before, extreme, after } : null;
}

export function level(variable, value) {
  const [unit, scale, digits] = variable.unit(value);
  return `${(value / scale).toFixed(digits)} ${unit}`.trim();
}

/** The size of a move from the level before, in the terms that an operator uses. */
export function move(variable, before, value) {
  if (variable.key === 'frequency') return `${signed((value - before) * 1000, 0)} mHz`;
  if (variable.key === 'angle') return signed(value - before, 4);
  const percent = (value / before - 1) * 100;
  if (variable.key === 'current' && percent >= 100 && percent < 1e5) return `× ${figure(value / before)}`;
  return Math.abs(percent) < 1000 ? `${signed(percent, Math.abs(percent) < 10 ? 2 : 1)} %` : '';
}

/** A level in a table, over its move from `before` if that is given. The scaling is one of the variable's units. */
export function levelCell(variable, [, scale, digits], value, before) {
  return [(value / scale).toFixed(digits).replace('-', '−'), isNumber(before) && h('small', move(variable, before, value))];
}

export const led = gateway => h('span.led', { 'data-severity': gateway.severity, 'data-state': gateway.state });

export const place = event => [event.station, event.line].filter(part => part !== '').join(' · ') || event.gateway;
