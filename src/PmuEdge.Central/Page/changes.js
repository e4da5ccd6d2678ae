// The log of who changed what.
import { api, empty, fill, h, link, table } from './dom.js';
import { clock, day } from './format.js';

function outcome(status) {
  if (status === null) return h('p.note', 'No answer was given, so it may not have been made.');
  return status >= 500 && h('p.note', `It failed with status ${status}.`);
}

export function changesView() {
  const body = h('div');
  let asked = {};

  async function refresh() {
    const { changes, next } = await api('changes', asked);
    const rows = changes.map(({ time, by, request, what, status }) => [
      `${day(time)} ${clock(time)}`,
      by ? h('a', { href: link('changes', { by }) }, by) : h('span.muted', 'not signed in'),
      [what && h('div', what), h('div.muted', request), outcome(status)],
    ]);
    fill(body, rows.length > 0 ? table(['When', 'Who', 'What'], rows) : empty('Nothing has been changed.'),
      h('p.actions', (asked.by || asked.cursor) && h('a.button', { href: link('changes') }, 'Latest of everyone'),
        next && h('a.button', { href: link('changes', { ...asked, cursor: next }) }, 'Older')));
  }

  const navigate = ({ by = null, cursor = null }) => { asked = { by, cursor }; };
  return { element: h('section.page', h('h1', 'Changes'), body), refresh, navigate };
}
