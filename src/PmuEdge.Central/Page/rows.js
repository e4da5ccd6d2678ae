// A disturbance, and a gateway, in a list.
import { api, h, link } from './dom.js';
import {
  clock, count, day, isNumber, keepUnits, labelChip, labelWords, lasted, led, offset, place, score, severityMark, stamp,
} from './format.js';
import { repeats, sizeWords, stateBadge } from './disturbance.js';
import { depthWords, faultType } from './evidence.js';
import { tickBox } from './ticks.js';

const freshMs = 15e3;
const namesInAddress = 80;

/** A map from name to gateway. */
export async function gatewaysNamed(names) {
  const unique = [...new Set(names)];
  const found = new Map();
  for (let i = 0; i < unique.length; i += namesInAddress) {
    const { gateways } = await api('gateways', { brief: true, gateway: unique.slice(i, i + namesInAddress).join() });
    for (const one of gateways) found.set(one.gateway, one);
  }
  return found;
}

/** Whether one is still open depends on its gateway's being in touch. */
export const gatewaysOfOpen = disturbances => gatewaysNamed(disturbances.filter(one => one.state === 'open').map(one => one.gateway));

export function gatewayTile(gateway) {
  const [problem] = gateway.problems;
  const words = problem && gateway.state === 'ok' ? problem : gateway.meaning;
  const href = link('fleet', { gateway: gateway.gateway });
  return h('a.tile', { href, 'data-severity': gateway.severity, title: gateway.problems.join(' ') },
    led(gateway), h('b', gateway.gateway), h('span', words));
}

/** A box to tick it by, and the row. */
export function row(disturbance, gateway, href, isChosen, summary) {
  const { number, time, updated, mark, label, state, latest } = disturbance;
  const isFresh = Date.parse(summary.time) - Date.parse(updated) < freshMs;
  const attributes = {
    href, 'data-number': number, 'aria-current': isChosen, 'data-verdict': mark?.verdict, 'data-state': state, 'data-fresh': isFresh,
    'data-unacknowledged': disturbance.unacknowledged !== null,
  };
  const renamed = mark && mark.gateway_label !== label && mark.label !== label && `now ${labelWords(label)}`;
  const storm = repeats(latest) && h('span.badge', { 'data-state': 'storm' }, `storm of ${count(repeats(latest))}`);
  const { summary: said, severity, depth_percent: depth, duration_s: seconds } = disturbance;
  const lead = said ? keepUnits(said) : sizeWords(latest, disturbance) ?? labelWords(label);
  const facts = [renamed, faultType(latest), depthWords(depth), state !== 'ended' && isNumber(seconds) && lasted(seconds)];
  const isScored = !said && latest.trigger !== 'return';
  const when = h('div.when', { title: stamp(time) }, h('time', clock(time)),
    h('time.muted', day(time) === day(summary.time) ? offset(time) : [day(time), h('br'), offset(time)]), severityMark(severity));
  return [tickBox(disturbance), h('a.row', attributes, when,
    h('p.lead', lead),
    h('div', h('span.place', place(latest)),
      h('span.label', mark && h('span.tick', { title: 'Marked by an operator' }, '✓'), labelChip(mark?.label ?? label))),
    h('div.muted', h('span', [...facts, disturbance.gateway].filter(Boolean).join(' · ')),
      h('span', stateBadge(disturbance, gateway) ?? storm ?? (isScored && `score ${score(disturbance.score)}`))))];
}
