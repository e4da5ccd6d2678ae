// The live list, a row for each disturbance, with the chosen one beside it.
import { api, empty, field, fill, h, link, queryString } from './dom.js';
import { count, labelWords, plural, zone } from './format.js';
import { eventPane } from './event.js';
import { bind, gatewayInput, offerOptions, select, timeInput } from './filters.js';
import { gatewaysNamed, gatewaysOfOpen, gatewayTile, row } from './rows.js';
import { tickAll, tickBar } from './ticks.js';

const tuckedAway = ['min_depth', 'min_duration', 'max_duration', 'min_score', 'from', 'to', 'marked', 'acknowledged', 'open'];
const filterNames = ['search', 'gateway', 'label', 'min_severity', ...tuckedAway];
const bySize = ['severity', 'depth', 'duration'];
const stripLength = 6;
const mostPinned = 20;

export function eventsView(refreshNow) {
  let parameters = {};
  const go = changes => { location.hash = link('events', { ...parameters, ...changes }); };
  const filters = filterForm(go);
  const strip = h('div.strip');
  const rows = h('div.rows');
  const pager = h('div.pager');
  const pane = eventPane(refreshNow);
  const list = h('section.list.card', { 'aria-label': 'Events' }, filters.element, rows, pager);
  const ticks = tickBar(list, refreshNow);
  const element = h('div.events', strip, list, pane.element, ticks.element);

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
    const [{ disturbances, next }, open, { gateways, found }, { labels }] = await Promise.all([
      api('disturbances', { ...query, cursor: asked.cursor }),
      pins ? api('disturbances', { ...query, open: true, limit: mostPinned }) : { disturbances: [] },
      api('gateways', { brief: true, limit: stripLength }),
      api('labels'),
    ]);
    const byName = await gatewaysOfOpen([...open.disturbances, ...disturbances]);
    if (asked !== parameters) return;

    // Open ones go on top, however old they are, unless the list is a ranking.
    const pinned = open.disturbances;
    const others = disturbances.filter(one => !pinned.some(({ number }) => number === one.number));
    const all = [...pinned, ...others];

    // With none chosen, the pane follows the newest message, until the operator starts to work on it.
    const number = asked.event ?? (pane.inUse() ? pane.number() : newest(all, asked)?.number);
    const hrefOf = (event, message) => link('events', { ...asked, event, message });
    const rowOf = one => row(one, byName.get(one.gateway), hrefOf(one.number), one.number === Number(number), summary);
    filters.offer(labels.map(({ label }) => label), asked);
    fill(strip, found > stripLength && h('a.tile', { href: link('fleet') }, plural(found, 'gateway')), gateways.map(gatewayTile));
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
    ticks.sync();
    await pane.show(number, { message: asked.message, labels, gatewaysNamed, hrefOf, back: asked.event && hrefOf() });
  }

  return { element, navigate, refresh, close: pane.close };
}

function newest(disturbances, { order }) {
  if (bySize.includes(order)) return disturbances[0];
  const recency = order === 'time' ? one => Date.parse(one.time) : one => one.latest.central.number;
  return disturbances.toSorted((a, b) => recency(b) - recency(a))[0];
}

function filterForm(go) {
  const number = name => h('input', { name, type: 'number', min: 0, step: 'any', placeholder: 'any' });
  const controls = {
    search: h('input', { name: 'search', type: 'search', placeholder: 'Search stations and notes', 'aria-label': 'Search' }),
    label: select('label'),
    min_severity: select('min_severity', ['', 'All'], ['warning', 'Warning and alarm'], ['alarm', 'Alarm']),
    min_depth: number('min_depth'),
    min_duration: number('min_duration'),
    max_duration: number('max_duration'),
    min_score: number('min_score'),
    from: timeInput('from'),
    to: timeInput('to'),
    marked: select('marked', ['', 'All'], ['false', 'Not yet marked'], ['true', 'Marked']),
    acknowledged: select('acknowledged', ['', 'All'], ['false', 'Not yet'], ['true', 'Yes']),
    open: select('open', ['', 'All'], ['true', 'Open'], ['false', 'Not open']),
    order: select('order', ['', 'Arrival'], ['time', 'Onset'], ['severity', 'Severity'], ['depth', 'Depth'], ['duration', 'Duration']),
  };
  const more = h('details', h('summary', 'Depth, duration, time and more'), h('div.fields',
    field('Min. duration, s', controls.min_duration), field('Max. duration, s', controls.max_duration),
    field('Min. depth, %', controls.min_depth), field('Min. score', controls.min_score),
    field(`From (${zone})`, controls.from), field(`To (${zone})`, controls.to),
    field('Marks', controls.marked), field('State', controls.open), field('Acknowledged', controls.acknowledged)));
  const clear = h('a.clear', { href: link('events') }, 'Clear filters');
  const usual = h('div.fields', controls.search,
    field('Gateway', gatewayInput()), field('Label', controls.label),
    field('Severity', controls.min_severity), field('Sort by', controls.order));
  const form = h('form', usual, more);
  const element = h('div.filters', form, h('div.under', tickAll(), clear));
  const showFields = bind(form, changed => go({ ...changed, cursor: null, event: null, message: null }));

  function show(parameters) {
    showFields(parameters);
    more.open ||= tuckedAway.some(name => parameters[name]);
    clear.hidden = !filterNames.some(name => parameters[name]);
  }

  function offer(labels, parameters) {
    offerOptions(controls.label, labels, parameters.label, labelWords);
  }

  return { element, show, offer };
}
