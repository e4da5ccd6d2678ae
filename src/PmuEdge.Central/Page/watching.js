// Strips that show when each gateway was watching.
import { h, link } from './dom.js';
import { clock, lasted, offset, stamp } from './format.js';

/** Each state's words, and the way that it is drawn. */
const states = new Map([
  ['ok', ['watching', 'watching']], ['no_broker', ['watching; events kept for later', 'watching']], ['learning', ['learning', 'blind']],
  ['no_pmu', ['no usable PMU data', 'blind']], ['fault', ['settings or storage fault', 'blind']], ['stopped', ['not running', 'blind']],
  ['unwatched', ['a line was not watched', 'blind']], ['offline', ['offline', 'away']], ['silent', ['silent', 'away']],
  ['expected', ['never heard from', 'away']], ['retired', ['retired', 'unknown']],
]);
const kinds = [['watching', 'Watching'], ['blind', 'Not watching'], ['away', 'Out of touch'], ['unknown', 'Not known']];

export const stateWords = state => states.get(state)?.[0] ?? 'not known';

export const stateKind = state => states.get(state)?.[1] ?? 'unknown';

export const swatch = kind => h('span.swatch', { 'data-kind': kind });

export const legend = () => h('p.legend.muted', kinds.map(([kind, words]) => h('span', swatch(kind), words)));

// The content security policy forbids a style attribute, but not this.
function placed(element, from, to, page) {
  const share = time => (100 * (Date.parse(time) - Date.parse(page.from))) / (Date.parse(page.to) - Date.parse(page.from));
  element.style.left = `min(${share(from).toFixed(2)}%, 100% - 4px)`;
  if (to) element.style.width = `${(share(to) - share(from)).toFixed(2)}%`;
  return element;
}

function axis(page) {
  const [from, to] = [page.from, page.to].map(Date.parse);
  const quarters = Array.from({ length: Math.floor((to - from) / 900e3) }, (_, i) => new Date((Math.ceil(from / 900e3) + i) * 900e3));
  const step = Math.ceil((to - from) / 6 / 3600e3);
  const marks = quarters.map(time => time.toISOString()).filter(iso => clock(iso).endsWith(':00:00') && clock(iso).slice(0, 2) % step === 0)
    .filter(iso => to - Date.parse(iso) > (to - from) / 12);
  return h('div.watch.axis', h('span.muted', offset(page.to)),
    h('div.track', marks.map(iso => placed(h('span', clock(iso).slice(0, 5)), iso, null, page)), h('span.now', 'now')));
}

function strip({ gateway, spans, watched_seconds: watched, hole_seconds: holes, unknown_seconds: unknown }, page) {
  const piece = ({ from, to, state }) => placed(
    h('span', { 'data-kind': stateKind(state), title: `${stateWords(state)}, ${stamp(from)} to ${clock(to)}` }), from, to, page);
  const fine = unknown < 1 ? 'no holes' : `${lasted(watched)} watched`;
  const words = holes > 0 ? h('b', `${lasted(holes)} of holes`) : h('span.muted', watched > 0 ? fine : 'not known');
  return h('a.watch', { href: link('fleet', { gateway }) }, h('span.name', gateway), h('div.track', spans.map(piece)), words);
}

export const strips = page => [axis(page), page.strips.map(one => strip(one, page))];
