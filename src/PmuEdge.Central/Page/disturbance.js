// A disturbance in words: its state, its size, its figures and its history.
// Only the contract's fields are sure to be there, so every other is checked for shape before use.
import { h } from './dom.js';
import { evidence, sides } from './evidence.js';
import {
  change, clock, count, ended, figure, isNumber, labelChip, lasted, leadingVariable, level, move, stamp, variables,
} from './format.js';

const endings = new Map([['recovered', 'recovered'], ['new_normal', 'new normal'], ['truncated', 'cut short']]);
const updates = new Map([['worse', 'Worse'], ['revised', 'Revised']]);
const amplitudes = [['amplitude_mw', 'MW'], ['amplitude_mvar', 'Mvar'], ['amplitude_kv', 'kV'], ['amplitude_mhz', 'mHz']];

const secondsBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / 1000;

export const isOutOfTouch = gateway => ['offline', 'silent'].includes(gateway?.state);

/** Null for a disturbance that was over in its first seconds. */
export function stateBadge(disturbance, gateway) {
  const { state, ending, duration_s: seconds } = disturbance;
  const words = {
    open: isOutOfTouch(gateway) ? 'Open when last heard' : 'Open',
    ended: [isNumber(seconds) && lasted(seconds), endings.get(ending) ?? 'ended'].filter(Boolean).join(', '),
    end_missing: 'end not heard',
  }[state];
  return words ? h('span.badge', { 'data-state': state }, words) : null;
}

/** The number of events that a storm's summary stands for, or null. */
export function repeats(event) {
  const number = event.repeats?.count;
  return Number.isSafeInteger(number) && number > 1 ? number : null;
}

function swingAmplitudes(event) {
  return amplitudes.filter(([name]) => isNumber(event.oscillation?.[name]))
    .map(([name, unit]) => `${figure(event.oscillation[name])}\u00a0${unit}`);
}

export function dampingWords(ratio) {
  if (!isNumber(ratio)) return null;
  if (ratio < -0.0005) return `${figure(Number((ratio * 100).toFixed(2)))} %, growing`;
  return ratio < 0.005 ? 'none, sustained' : `${(ratio * 100).toFixed(1)} %`;
}

/** The few words that say how large it is. */
export function sizeWords(event, disturbance) {
  const label = event.label === ended ? disturbance.label : event.label;
  const { frequency_hz: hertz, damping_ratio: damping } = event.oscillation ?? {};
  if (isNumber(hertz) && label === 'low_damping' && isNumber(damping)) return `${figure(hertz)} Hz, ${figure(damping * 100)} % damping`;
  const [amplitude] = swingAmplitudes(event);
  if (isNumber(hertz) && label === 'oscillation' && amplitude) return `${figure(hertz)} Hz, ±${amplitude}`;

  const variable = leadingVariable(event, disturbance);
  const moved = change(event, variable);
  return moved && `${variable.key} ${move(variable, moved.before, moved.extreme) || `to ${level(variable, moved.extreme)}`}`;
}

/** But for the damping, each figure is from the last message that gives it, which holds the worst so far. */
export function figures(disturbance) {
  const { history, label, state, messages } = disturbance;
  const swinging = history.findLast(event => isNumber(event.oscillation?.frequency_hz));
  const swing = swinging?.oscillation;
  const dampings = history.map(event => event.oscillation?.damping_ratio).filter(isNumber);
  const worst = variables.filter(variable => variable.key !== 'angle').map(variable => {
    const moved = history.map(event => change(event, variable)).findLast(Boolean);
    const words = moved && [level(variable, moved.extreme), h('small', move(variable, moved.before, moved.extreme))];
    const kind = variable.key !== 'frequency' && history.some(event => event.phases) ? ', pos. seq.' : '';
    return [`Worst ${variable.key}${kind}`, (messages > 1 || state !== 'brief') && words];
  });
  const items = [
    ['Swings at', swing && `${figure(swing.frequency_hz)} Hz`],
    dampings.length > 1 ? ['Lowest damping', dampingWords(Math.min(...dampings))] : ['Damping', dampingWords(dampings[0])],
    ['Amplitude', swing && swingAmplitudes(swinging).join(' · ')],
    ['Source', sides.get(swing?.source) ?? (label === 'oscillation' && isNumber(swing?.amplitude_mw) && 'side unclear')],
    ...evidence(disturbance),
    ...worst,
  ].filter(([, value]) => value);
  return items.map(([name, value]) => h('div', h('dt', name), h('dd', value)));
}

/** What a message is to its disturbance. */
export function stage(event, disturbance) {
  if (disturbance.has_first && event === disturbance.history[0]) return 'First';
  return isEnd(event) ? 'Ended' : updates.get(event.follow_up) ?? 'Follow-up';
}

export const isEnd = event => event.label === ended || endings.has(event.follow_up);

/** A link to each message. `hrefOf` takes a message's number. */
export function historyList(disturbance, current, hrefOf) {
  const { history, messages, time: onset } = disturbance;
  if (history.length < 2) return null;
  const item = event => {
    const { number, time } = event.central;
    const name = stage(event, disturbance);
    const after = (name === 'Ended' && disturbance.duration_s) || secondsBetween(onset, time);
    return h('li', h('a', { href: hrefOf(number), 'aria-current': event === current },
      h('b', name),
      h('time', { title: stamp(time) }, after > 0 ? `+${lasted(after)}` : clock(time)),
      h('span', name === 'Ended' ? endings.get(event.follow_up) : labelChip(event.label)),
      h('span.muted', sizeWords(event, disturbance))));
  };
  return [
    h('h2', 'History'),
    h('ol', history.map(item)),
    messages > history.length && h('p.muted', `${count(messages - history.length)} earlier follow-ups are left out. The API has them.`),
  ];
}
