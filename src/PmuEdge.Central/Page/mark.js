// The operator's say on a disturbance: confirm its label, change it, or call it a false alarm.
import { api, field, fill, h } from './dom.js';
import { ended, falseAlarm, labels, labelWords, stamp } from './format.js';

/** "Step up" is step_up, and not a new class that would split its examples. */
export function labelMeant(typed, known) {
  const plain = label => label.toLowerCase().replaceAll(/[\s_-]+/g, ' ').trim();
  return [falseAlarm, ...known].find(label => plain(label) === plain(typed)) ?? typed;
}

const acknowledgementWords = ({ acknowledged: done }) => done && `Acknowledged${done.by ? ` by ${done.by}` : ''}, ${stamp(done.time)}. `;

export function markForm(number, refreshNow) {
  let mark = null;
  let gatewayLabel = '';
  let known = [];
  let waiting = null;
  const button = (name, text, onclick) => h('button.needs-operator', { type: 'button', name, onclick }, text);
  const acknowledge = button('acknowledge', 'Acknowledge', () => attempt(acknowledgeShown));
  const confirmed = h('span.wide');
  const confirm = button('confirm', ['Confirm', confirmed], () => save(gatewayLabel));
  const reject = button('false-alarm', 'False alarm', () => save(falseAlarm));
  const change = button('change', 'Change…', () => edit(editor.hidden));
  const undo = button('undo', 'Remove mark', () => save(null));
  const status = h('p.status', { role: 'status' });
  const failure = h('p.failure', { role: 'alert' });
  const choices = h('div.choices');
  const name = h('input', { name: 'label', maxlength: 40, required: true, autocomplete: 'off' });
  const note = h('input', { name: 'note', maxlength: 1000, autocomplete: 'off' });
  const editor = h('form.editor', { hidden: true, onsubmit: submit },
    choices, field('Label, or a name of your own', name), field('Note (optional)', note), h('button.primary', 'Save'));
  choices.addEventListener('click', ({ target }) => { name.value = target.closest('button')?.textContent ?? name.value; });

  function edit(isOpen) {
    editor.hidden = !isOpen;
    change.ariaExpanded = isOpen;
    name.value = labelWords(mark?.label ?? gatewayLabel);
    note.value = mark?.note ?? '';
  }

  function submit(submitted) {
    submitted.preventDefault();
    save(labelMeant(name.value, known));
  }

  const acknowledgeShown = (seen = waiting) => seen !== null && api('acknowledge', { method: 'POST', body: { numbers: [seen] } });

  function save(label) {
    const body = { label, note: editor.hidden ? mark?.note : note.value };
    const request = label === null ? { method: 'DELETE' } : { method: 'PUT', body };
    const seen = label === null ? null : waiting;
    attempt(() => api(`disturbances/${number}/mark`, request).then(() => acknowledgeShown(seen)));
  }

  async function attempt(work) {
    try {
      await work();
      failure.textContent = '';
      edit(false);
      refreshNow();
    } catch (error) {
      failure.textContent = `Not saved. ${error.message}`;
    }
  }

  function show(disturbance, counted) {
    ({ mark, label: gatewayLabel, unacknowledged: waiting } = disturbance);
    acknowledge.hidden = waiting === null;
    fill(confirmed, `\u00a0${labelWords(gatewayLabel)}`);
    known = [...new Set([...labels.keys(), ...counted.map(({ label }) => label)])].filter(label => label !== falseAlarm && label !== ended);
    fill(choices, known.map(label => h('button', { type: 'button' }, labelWords(label))));
    confirm.ariaPressed = mark?.label === gatewayLabel;
    reject.ariaPressed = mark?.verdict === falseAlarm;
    undo.hidden = !mark;
    fill(status, mark ? markWords() : [acknowledgementWords(disturbance), 'Not yet marked']);
  }

  function markWords() {
    const verdict = {
      confirmed: 'Confirmed',
      relabelled: `Changed from ${labelWords(mark.gateway_label)}`,
      false_alarm: 'Marked as a false alarm',
    }[mark.verdict];
    const by = mark.by ? ` by ${mark.by}` : '';
    return [`${verdict}${by}, ${stamp(mark.time)}`, mark.note && h('q', mark.note)];
  }

  const actions = h('div.actions', acknowledge, confirm, change, reject, undo, status);
  return { element: h('section.marks', { 'aria-label': 'Your mark' }, actions, editor, failure), show };
}
