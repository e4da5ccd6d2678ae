// The live list, a row for each disturbance, with the chosen one beside it.
import { api, empty, field, fill, h, link, queryString } from './dom.js';
import {
  clock, count, day, isNumber, keepUnits, labelChip, labelWords, lasted, led, place, plural, score, severityMark,
} from './format.js';
import { repeats, sizeWords, stateBadge } from './disturbance.js';
import { eventPane } from './event.js';
import { depthWords, faultType } from './evidence.js';

const tuckedAway = ['min_depth', 'min_duration', 'max_duration', 'min_score', 'from', 'to', 'marked', 'open'];
const filterNames = ['gateway', 'label', 'min_severity', ...tuckedAway];
const bySize = ['severity', 'depth', 'duration'];
const stripLength = 6;
const mostPinned = 20;
const freshMs = 15e3;

export function eventsView(refreshNow) {
  let parameters = {};
  const go = changes => { location.hash = link('events', { ...parameters, ...changes }); };
  const filters = filterForm(go);
  const strip = h('div.strip');
  const rows = h('div.rows');
  const pager = h('div.pager');
  const pane = eventPane(refreshNow);
  const list = h('section.list.card', { 'aria-label': 'Events' }, filters.element, rows, pager);
  const element = h('div.events', strip, list, pane.element);

  function navigate(next) {
    if (next.cursor !== parameters.cursor) rows.scrollTop = 0;
    if (next.event && next.event !== parameters.event) scrollTo(0, 0);
    parameters = next;
    element.classList.toggle('chosen', Boolean(next.event));
    filters.show(next);
  }

  async function refresh(summary) {
    const asked = parameters;
    const filter = Object.fromEntries(filterNames.map(name => [name, asked[name]]));
    const query = { ...filter, order: asked.order ?? 'received' };
    const pins = summary.open > 0 && !asked.open && !asked.cursor && !bySize.includes(asked.order);
    const [{ disturbances, next }, open, { gateways }, { labels }] = await Promise.all([
      api('disturbances', { ...query, cursor: asked.cursor }),
      pins ? api('disturbances', { ...query, open: true, limit: mostPinned }) : { disturbances: [] },
      api('gateways', { brief: true }),
      api('labels'),
    ]);
    if (asked !== parameters) return;

    // Open ones go on top, however old they are, unless the list is a ranking.
    const pinned = open.disturbances;
    const others = disturbances.filter(one => !pinned.some(({ number }) => number === one.number));
    const all = [...pinned, ...others];

    // With none chosen, the pane follows the newest message, until the operator starts to work on it.
    const number = asked.event ?? (pane.inUse() ? pane.number() : newest(all, asked)?.number);
    const hrefOf = (event, message) => link('events', { ...asked, event, message });
    const byName = new Map(gateways.map(gateway => [gateway.gateway, gateway]));
    const rowOf = one => row(one, byName.get(one.gateway), hrefOf(one.number), one.number === Number(number), summary);
    filters.offer(gateways.map(gateway => gateway.gateway), labels.map(({ label }) => label), asked);
    fill(strip, fleetStrip(gateways));
    const whyNone = summary.events ? 'No event fits these filters.' : 'No events yet. They appear here as they arrive.';
    fill(rows,
      pinned.length > 0 && h('h2', 'Open now', open.next && h('a', { href: link('events', { ...filter, open: true }) }, 'See all')),
      pinned.map(rowOf),
      pinned.length > 0 && others.length > 0 && h('h2', 'Others'),
      others.map(rowOf),
      all.length === 0 && empty(whyNone));
    fill(pager,
      h('span.muted', `${count(all.length)} of ${plural(summary.disturbances, 'disturbance')}`),
      asked.cursor && h('a', { href: link('events', { ...asked, cursor: null }) }, bySize.includes(asked.order) ? 'Top' : 'Newest'),
      next && h('a', { href: link('events', { ...asked, cursor: next }) }, bySize.includes(asked.order) ? 'Next' : 'Older'),
      h('a', { href: `api/export/events.csv?${queryString(filter)}` }, 'Export CSV'));
    await pane.show(number, { message: asked.message, labels, gateways, hrefOf, back: asked.event && hrefOf() });
  }

  return { element, navigate, refresh, close: pane.close };
}

function newest(disturbances, { order }) {
  if (bySize.includes(order)) return disturbances[0];
  const recency = order === 'time' ? one => Date.parse(one.time) : one => one.latest.central.number;
  return disturbances.toSorted((a, b) => recency(b) - recency(a))[0];
}

function fleetStrip(gateways) {
  const rest = gateways.length - stripLength;
  return [
    gateways.slice(0, stripLength).map(gatewayTile),
    rest > 0 && h('a.tile', { href: link('fleet') }, `${count(rest)} more`),
  ];
}

function gatewayTile(gateway) {
  const [problem] = gateway.problems;
  const words = problem && gateway.state === 'ok' ? problem : gateway.meaning;
  const attributes = { href: link('fleet'), 'data-severity': gateway.severity, title: gateway.problems.join(' ') };
  return h('a.tile', attributes, led(gateway), h('b', gateway.gateway), h('span', words));
}

function row(disturbance, gateway, href, isChosen, summary) {
  const { number, time, updated, mark, label, state, latest } = disturbance;
  const isFresh = Date.parse(summary.time) - Date.parse(updated) < freshMs;
  const attributes = {
    href, 'data-number': number, 'aria-current': isChosen, 'data-verdict': mark?.verdict, 'data-state': state, 'data-fresh': isFresh,
  };
  const renamed = mark && mark.gateway_label !== label && mark.label !== label && `now ${labelWords(label)}`;
  const storm = repeats(latest) && h('span.badge', { 'data-state': 'storm' }, `storm of ${count(repeats(latest))}`);
  const { summary: said, severity, depth_percent: depth, duration_s: seconds } = disturbance;
  const lead = said ? keepUnits(said) : sizeWords(latest, disturbance) ?? labelWords(label);
  const facts = [renamed, faultType(latest), depthWords(depth), state !== 'ended' && isNumber(seconds) && lasted(seconds)];
  const isScored = !said && latest.trigger !== 'return';
  return h('a.row', attributes,
    h('div.when', h('time', clock(time)), h('time.muted', day(time) === day(summary.time) ? 'today' : day(time)), severityMark(severity)),
    h('p.lead', lead),
    h('div', h('span.place', place(latest)),
      h('span.label', mark && h('span.tick', { title: 'Marked by an operator' }, '✓'), labelChip(mark?.label ?? label))),
    h('div.muted', h('span', [...facts, disturbance.gateway].filter(Boolean).join(' · ')),
      h('span', stateBadge(disturbance, gateway) ?? storm ?? (isScored && `score ${score(disturbance.score)}`))));
}

function filterForm(go) {
  const select = (name, ...options) => h('select', { name }, options.map(([value, text]) => h('option', { value }, text)));
  const number = name => h('input', { name, type: 'number', min: 0, step: 'any', placeholder: 'any' });
  const controls = {
    gateway: select('gateway'),
    label: select('label'),
    min_severity: select('min_severity', ['', 'All'], ['warning', 'Warning and alarm'], ['alarm', 'Alarm']),
    min_depth: number('min_depth'),
    min_duration: number('min_duration'),
    max_duration: number('max_duration'),
    min_score: number('min_score'),
    from: h('input', { name: 'from', type: 'datetime-local', max: '9999-12-31T23:59' }),
    to: h('input', { name: 'to', type: 'datetime-local', max: '9999-12-31T23:59' }),
    marked: select('marked', ['', 'All'], ['false', 'Not yet marked'], ['true', 'Marked']),
    open: select('open', ['', 'All'], ['true', 'Open'], ['false', 'Not open']),
    order: select('order', ['', 'Arrival'], ['time', 'Onset'], ['severity', 'Severity'], ['depth', 'Depth'], ['duration', 'Duration']),
  };
  const more = h('details', h('summary', 'Depth, duration, time and more'), h('div.fields',
    field('Min. duration, s', controls.min_duration), field('Max. duration, s', controls.max_duration),
    field('Min. depth, %', controls.min_depth), field('Min. score', controls.min_score),
    field('From (UTC)', controls.from), field('To (UTC)', controls.to),
    field('Marks', controls.marked), field('State', controls.open)));
  const clear = h('a.clear', { href: link('events') }, 'Clear filters');
  const usual = h('div.fields',
    field('Gateway', controls.gateway), field('Label', controls.label),
    field('Severity', controls.min_severity), field('Sort by', controls.order));
  const onchange = ({ target }) => go({ [target.name]: target.value, cursor: null, event: null, message: null });
  const element = h('form.filters', { onchange, onsubmit: event => event.preventDefault() }, usual, more, clear);

  function show(parameters) {
    for (const [name, control] of Object.entries(controls)) {
      if (control.value !== (parameters[name] ?? '')) control.value = parameters[name] ?? '';
    }
    more.open ||= tuckedAway.some(name => parameters[name]);
    clear.hidden = !filterNames.some(name => parameters[name]);
  }

  function offer(gateways, labels, parameters) {
    offerOptions(controls.gateway, gateways, parameters.gateway);
    offerOptions(controls.label, labels, parameters.label, labelWords);
  }

  return { element, show, offer };
}

/** Keeps a select's options current. The chosen one stays on offer even when the server no longer knows it. */
export function offerOptions(select, values, chosen, words = value => value) {
  const all = [...new Set([...values, chosen])].filter(Boolean).sort((a, b) => a.localeCompare(b));
  fill(select, h('option', { value: '' }, 'All'), all.map(value => h('option', { value }, words(value))));
  if (select.value !== (chosen ?? '')) select.value = chosen ?? '';
}
