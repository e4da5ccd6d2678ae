// The log of who changed what.
import { api, empty, fill, h, link, table } from './dom.js';
import { stamp } from './format.js';

function outcome(status) {
  if (status === null) return h('p.note', 'No answer was given, so it may not have been made.');
  return status >= 500 && h('p.note', `It failed with status ${status}.`);
}

export function changesView() {
  const body = h('div.stacked');
  let asked = {};

  async function refresh() {
    const { changes, next } = await api('changes', asked);
    const rows = changes.map(({ time, by, request, what, status }) => [
      stamp(time),
      by ? h('a', { href: link('changes', { by }) }, by) : h('span.muted', 'not signed in'),
      h('div', h('div.what', what ?? request), what && h('small', request), outcome(status)),
    ]);
    fill(body, h('div.card', rows.length > 0 ? table(['When', 'Who', 'What'], rows) : empty('Nothing has been changed.')),
      h('div.pager', (asked.by || asked.cursor) && h('a', { href: link('changes') }, 'Latest of everyone'),
        next && h('a', { href: link('changes', { ...asked, cursor: next }) }, 'Older')));
  }

  const title = h('div', h('h1', 'Changes'), h('p.muted', 'Who changed what on this server, the latest first.'));
  const navigate = ({ by = null, cursor = null }) => { asked = { by, cursor }; };
  return { element: h('div.page.log', title, body), refresh, navigate };
}
