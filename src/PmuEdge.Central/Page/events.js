// The live list, with the chosen event beside it.
import { api, empty, field, fill, h, link, queryString } from './dom.js';
import {
  change, clock, count, day, labelChip, labelWords, leadingVariable, led, level, move, place, plural, score,
} from './format.js';
import { eventPane } from './event.js';

const filterNames = ['gateway', 'label', 'min_score', 'from', 'to', 'marked'];
const stripLength = 6;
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
    const [{ events, next }, { gateways }, { labels }] = await Promise.all([
      api('events', { ...filter, order: asked.order ?? 'received', cursor: asked.cursor, brief: true }),
      api('gateways', { brief: true }),
      api('labels'),
    ]);
    if (asked !== parameters) return;

    // With none chosen, the pane follows the newest event, until the operator starts to work on it.
    const number = asked.event ?? (pane.inUse() ? pane.number() : events[0]?.central.number);
    filters.offer(gateways.map(gateway => gateway.gateway), labels.map(({ label }) => label), asked);
    fill(strip, fleetStrip(gateways));
    const listed = events.map(event => {
      const href = link('events', { ...asked, event: event.central.number });
      return row(event, href, event.central.number === Number(number), summary);
    });
    const whyNone = summary.events ? 'No event fits these filters.' : 'No events yet. They appear here as they arrive.';
    fill(rows, listed, events.length === 0 && empty(whyNone));
    fill(pager,
      h('span.muted', `${count(events.length)} of ${plural(summary.events, 'event')}`),
      asked.cursor && h('a', { href: link('events', { ...asked, cursor: null }) }, 'Newest'),
      next && h('a', { href: link('events', { ...asked, cursor: next }) }, 'Older'),
      h('a', { href: `api/export/events.csv?${queryString(filter)}` }, 'Export CSV'));
    await pane.show(number, { labels, back: asked.event && link('events', { ...asked, event: null }) });
  }

  return { element, navigate, refresh, close: pane.close };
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

function row(event, href, isOpen, summary) {
  const { time, received, mark, number } = event.central;
  const variable = leadingVariable(event);
  const moved = change(event, variable);
  const size = moved && (move(variable, moved.before, moved.extreme) || `to ${level(variable, moved.extreme)}`);
  const isFresh = Date.parse(summary.time) - Date.parse(received) < freshMs;
  return h('a.row', { href, 'data-number': number, 'aria-current': isOpen, 'data-verdict': mark?.verdict, 'data-fresh': isFresh },
    h('div', h('time', clock(time)), h('b.place', place(event)),
      h('span.label', mark && h('span.tick', { title: 'Marked by an operator' }, '✓'), labelChip(mark?.label ?? event.label))),
    h('div.muted', h('time', day(time) === day(summary.time) ? 'today' : day(time)),
      h('span.place', size ? `${variable.key} ${size} · ` : null, event.gateway),
      h('span', event.trigger === 'return' ? null : `score ${score(event.score)}`)));
}

function filterForm(go) {
  const select = (name, ...options) => h('select', { name }, options.map(([value, text]) => h('option', { value }, text)));
  const controls = {
    gateway: select('gateway'),
    label: select('label'),
    min_score: h('input', { name: 'min_score', type: 'number', min: 0, step: 'any', placeholder: 'any' }),
    from: h('input', { name: 'from', type: 'datetime-local', max: '9999-12-31T23:59' }),
    to: h('input', { name: 'to', type: 'datetime-local', max: '9999-12-31T23:59' }),
    marked: select('marked', ['', 'All'], ['false', 'Not yet marked'], ['true', 'Marked']),
    order: select('order', ['', 'Arrival'], ['time', 'Onset']),
  };
  const more = h('details', h('summary', 'Time and order'), h('div.fields.two',
    field('From (UTC)', controls.from), field('To (UTC)', controls.to),
    field('Marks', controls.marked), field('Newest by', controls.order)));
  const clear = h('a.clear', { href: link('events') }, 'Clear filters');
  const usual = h('div.fields',
    field('Gateway', controls.gateway), field('Label', controls.label), field('Min. score', controls.min_score));
  const onchange = ({ target }) => go({ [target.name]: target.value, cursor: null, event: null });
  const element = h('form.filters', { onchange, onsubmit: event => event.preventDefault() }, usual, more, clear);

  function show(parameters) {
    for (const [name, control] of Object.entries(controls)) {
      if (control.value !== (parameters[name] ?? '')) control.value = parameters[name] ?? '';
    }
    more.open ||= Boolean(parameters.from || parameters.to || parameters.marked);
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
