// An event's record: asking the gateway for it, its progress, and its downloads.
import { api, fill, h } from './dom.js';
import { count } from './format.js';
import { drawRecord } from './record-plots.js';

const troubles = ['refused', 'gone', 'damaged', 'no_room', 'no_answer', 'given_up'];
const downloads = [
  ['cfg', 'COMTRADE configuration, which needs the .dat beside it'], ['dat', 'COMTRADE data, which needs the .cfg beside it'],
  ['cff', 'COMTRADE in one file'], ['csv', 'For a spreadsheet'],
];

const kilobytes = bytes => count(Math.ceil(bytes / 1000));

/** `asked` is called when the operator has changed something. */
export function recordPane(number, asked) {
  const path = `events/${number}/record`;
  const button = (name, text, method) => h('button.needs-operator', { type: 'button', name, onclick: () => change(method) }, text);
  const [ask, remove] = [button('fetch-record', null, 'PUT'), button('remove-record', null, 'DELETE')];
  const [words, links, drawing] = [h('p.words', { role: 'status' }), h('span.downloads'), h('div.drawing')];
  const progress = h('progress', { 'aria-label': 'Fetched' });
  const failure = h('p.failure', { role: 'alert' });
  const element = h('section.record', { 'aria-label': 'Record', hidden: true },
    h('div.actions', h('h2', 'Record'), words, progress, links, ask, remove), failure, drawing);
  let plots = null;

  // A newer answer must not be overwritten by a slower, older one.
  let turn = 0;

  async function change(method) {
    const isHere = element.dataset.state === 'ready';
    if (isHere && !confirm('Remove this record from the server? The gateway may no longer have it.')) return;
    try {
      await refresh({ method });
      failure.textContent = '';
      asked();
    } catch (error) {
      failure.textContent = error.message;
    }
  }

  async function refresh(request) {
    const mine = ++turn;
    const { state, wanted, message, bytes, total_bytes: total } = await api(path, request);
    if (mine !== turn) return;
    const isReady = state === 'ready';
    element.hidden = state === 'unavailable';
    element.dataset.state = state;
    words.classList.toggle('note', troubles.includes(state));
    fill(words, isReady
      ? `${kilobytes(total)} kB. Download as COMTRADE or CSV:`
      : [message, bytes > 0 && ` ${kilobytes(bytes)} of ${kilobytes(total)} kB are here.`]);
    fill(links, isReady && downloads.map(([kind, title]) => h('a.button', { href: `api/${path}.${kind}`, title }, `.${kind}`)));
    progress.hidden = !wanted || bytes === 0;
    Object.assign(progress, { max: total ?? 1, value: bytes });
    ask.hidden = wanted || isReady;
    fill(ask, state === 'not_asked' ? 'Fetch record' : 'Ask again');
    remove.hidden = !wanted && bytes === 0;
    fill(remove, wanted ? 'Cancel' : 'Remove');
    if (!isReady) erase();
    else if (!plots) draw();
  }

  async function draw() {
    const loading = { close() {} };
    plots = loading;
    fill(drawing, h('p.muted', 'Drawing…'));
    try {
      const record = await api(`${path}.json`);
      if (plots === loading) plots = drawRecord(drawing, record);
    } catch (error) {
      if (plots === loading) fill(drawing, h('p.note', `It cannot be drawn. ${error.message}`));
    }
  }

  function erase() {
    plots?.close();
    plots = null;
    drawing.replaceChildren();
  }

  function close() {
    turn++;
    erase();
  }

  return { element, refresh, close };
}
