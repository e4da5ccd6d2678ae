// Acknowledging and marking many at once. Only what was ticked is sent, each by the number of the event that made it news, so nothing
// that arrives or gets worse after the tick is swept along.
import { api, field, fill, h } from './dom.js';
import { count, falseAlarm, labels, labelWords } from './format.js';
import { labelMeant } from './mark.js';

const mostAtOnce = 1000;

export function tickBox(disturbance) {
  const box = h('input', { type: 'checkbox', value: disturbance.unacknowledged ?? disturbance.number, 'aria-label': 'Tick' });
  return h('label.tick-box.needs-operator', box);
}

/** It ticks the boxes of the section that it is in. */
export const tickAll = () => h('label.tick-all.needs-operator', h('input', { type: 'checkbox' }), 'Tick all shown');

/** For the boxes under `root`. Call sync() after drawing them. */
export function tickBar(root, refreshNow) {
  const ticked = new Set();
  const boxesIn = part => [...part.querySelectorAll('.tick-box input')];
  const button = (name, text, onclick) => h('button', { type: 'button', name, onclick }, text);
  const [number, outcome] = [h('b'), h('p.failure', { role: 'alert' })];
  const label = h('input', { name: 'label', maxlength: 40, list: 'tick-labels', autocomplete: 'off', required: true });
  const note = h('input', { name: 'note', maxlength: 1000, autocomplete: 'off' });
  const mark = how => send('mark', { ...how, note: note.value });
  const editor = h('form.editor', { hidden: true, onsubmit: relabel },
    field('Note (optional)', note),
    button('confirm-ticked', 'Confirm labels', () => mark({ confirm: true })),
    button('false-alarms', 'False alarms', () => mark({ label: falseAlarm })),
    field('Or another label', label), h('button', 'Save'),
    h('datalist', { id: 'tick-labels' }, [...labels.keys()].map(name => h('option', { value: labelWords(name) }))));
  const element = h('div.tick-bar.card.needs-operator', { hidden: true, role: 'region', 'aria-label': 'Ticked' },
    h('div.actions', number,
      h('button.primary', { type: 'button', name: 'acknowledge-ticked', onclick: () => send('acknowledge') }, 'Acknowledge'),
      button('mark-ticked', 'Mark…', () => { editor.hidden = !editor.hidden; }),
      h('button', { type: 'button', 'aria-label': 'Untick all', onclick: () => finish('') }, '×')),
    editor, outcome);

  root.addEventListener('change', ({ target }) => {
    const boxes = target.matches('.tick-all input') ? boxesIn(target.closest('section')) : [target];
    for (const box of boxes.filter(one => one.matches('.tick-box input'))) ticked[target.checked ? 'add' : 'delete'](box.value);
    outcome.textContent = '';
    sync();
  });

  function relabel(submitted) {
    submitted.preventDefault();
    mark({ label: labelMeant(label.value, labels.keys()) });
  }

  async function send(path, more) {
    const numbers = [...ticked].map(Number);
    try {
      let left = 0;
      for (let i = 0; i < numbers.length; i += mostAtOnce) {
        left += (await api(path, { method: 'POST', body: { numbers: numbers.slice(i, i + mostAtOnce), ...more } })).left.length;
      }
      finish(left > 0 ? `${count(left)} got worse or expired meanwhile, and stayed as they were.` : '');
    } catch (error) {
      outcome.textContent = `Not saved. ${error.message}`;
    }
    refreshNow();
  }

  function finish(words) {
    ticked.clear();
    editor.reset();
    editor.hidden = true;
    outcome.textContent = words;
    sync();
  }

  function sync() {
    const boxes = boxesIn(root);
    const shown = new Set(boxes.map(box => box.value));
    for (const value of ticked) if (!shown.has(value)) ticked.delete(value);
    for (const box of boxes) box.checked = ticked.has(box.value);
    for (const all of root.querySelectorAll('.tick-all')) {
      const own = boxesIn(all.closest('section'));
      all.hidden = own.length === 0;
      all.control.checked = own.length > 0 && own.every(box => box.checked);
    }
    fill(number, `${count(ticked.size)} ticked`);
    element.hidden = ticked.size === 0 && outcome.textContent === '';
  }

  return { element, sync };
}
