// The start of a shift: what is open, what nobody has acknowledged, what happened, and who was watching.
import { api, empty, fill, h, link } from './dom.js';
import { count, plural } from './format.js';
import { gatewaysOfOpen, gatewayTile, row } from './rows.js';
import { tickAll, tickBar } from './ticks.js';
import { legend, strips } from './watching.js';

const lists = [
  ['open', 'Open now', 'No disturbance is going on.', { open: true }],
  ['unacknowledged', 'Not acknowledged', 'Nothing waits to be acknowledged.', { acknowledged: false, order: 'severity' }],
  ['recent', 'Last 12 hours', 'Nothing has happened.', {}],
];
const [mostRows, troubleShown, stripsShown] = [1000, 5, 20];

// Strips move slowly, and cost the server most.
const stripsFreshMs = 10e3;

export function shiftView(refreshNow) {
  let limit = matchMedia('(max-width: 899px)').matches ? 4 : 20;
  let [first, stripsDue] = [0, 0];
  const showMore = () => {
    limit = Math.min(limit * 5, mostRows);
    refreshNow();
  };
  const cards = lists.map(([name, title, none, filter]) => {
    const [total, rows, foot] = [h('span.total'), h('div.rows'), h('div.pager')];
    const element = h(`section.list.card.${name}`, h('header', h('h2', title, total), tickAll()), rows, foot);
    return { name, none, filter, total, rows, foot, element };
  });
  const [trouble, watchTotals, watches, watchPager] = [h('div.strip'), h('p.muted'), h('div.watches'), h('div.pager')];
  const watching = h('section.card.watching',
    h('div.title', h('div', h('h2', 'Who was watching'), watchTotals), legend()), watches, watchPager);
  const element = h('div.shift', trouble, cards.map(card => card.element), watching);
  const ticks = tickBar(element, refreshNow);
  element.append(ticks.element);

  async function refresh(summary) {
    const [shift, troubled] = await Promise.all([
      api('shift', { limit }), api('gateways', { brief: true, severity: 'trouble', limit: troubleShown }),
    ]);
    const byName = await gatewaysOfOpen(lists.flatMap(([name]) => shift[name].disturbances));
    fill(trouble,
      troubled.found > 1 && h('a.tile', { href: link('fleet', { severity: 'trouble' }) }, `${count(troubled.found)} in trouble`),
      troubled.gateways.map(gatewayTile));
    for (const { name, none, filter, total, rows, foot, element: card } of cards) {
      const { count: all, count_is_whole: isWhole, disturbances } = shift[name];
      card.dataset.any = all > 0;
      fill(total, `${count(all)}${isWhole ? '' : '+'}`);
      fill(rows, disturbances.map(one => row(one, byName.get(one.gateway), link('events', { event: one.number }), false, summary)),
        all === 0 && empty(none));
      fill(foot, all > disturbances.length && [
        h('span.muted', `The worst ${count(disturbances.length)}`),
        limit < mostRows && h('button.plain', { type: 'button', onclick: showMore }, 'Show more'),
        h('a', { href: link('events', filter) }, 'All'),
      ]);
    }
    ticks.sync();
    if (performance.now() >= stripsDue || summary.gateways !== Number(watches.dataset.gateways)) await refreshStrips();
  }

  async function refreshStrips() {
    const asked = first;
    const page = await api('watching', { offset: asked, limit: stripsShown });
    if (asked !== first) return;
    stripsDue = performance.now() + stripsFreshMs;
    const { gateways, with_holes: holed, never_watching: never } = page;
    watches.dataset.gateways = gateways;
    fill(watchTotals, gateways > 0 && [
      `${plural(gateways, 'gateway')}, ${holed > 0 ? count(holed) : 'none'} with holes in the last 12 hours`,
      never > 0 && `, ${count(never)} not known to have watched`, holed > 0 ? '. The largest holes come first.' : '.',
    ]);
    fill(watches, gateways > 0 ? strips(page) : empty('No gateway has been heard from yet.'));
    fill(watchPager, (gateways > stripsShown || first > 0) && [
      h('span.muted', `${count(first + 1)} to ${count(first + page.strips.length)} of ${count(gateways)}`),
      first > 0 && h('a', { href: link('shift', { offset: Math.max(first - stripsShown, 0) }) }, 'Previous'),
      first + stripsShown < gateways && h('a', { href: link('shift', { offset: first + stripsShown }) }, 'Next'),
    ]);
  }

  return { element, refresh, navigate: ({ offset }) => { [first, stripsDue] = [Math.max(Number.parseInt(offset, 10) || 0, 0), 0]; } };
}
