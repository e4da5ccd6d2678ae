// Events in groups by shape and physical size, and the naming of a whole group.
import { api, empty, field, fill, h, link, table } from './dom.js';
import { count, figure, keepUnits, labelChip, plural, stamp } from './format.js';

const [labelsShown, novelShown] = [4, 5];

export function groupsView(refreshNow) {
  let groups = [];
  let again;
  const outcome = h('p.hint', { role: 'status' });
  const subject = h('p.muted');
  const strangers = h('div.stacked');
  const list = h('div.groups', { onclick });
  const naming = namingDialog(words => { outcome.textContent = words; refreshNow(); });
  const element = h('div.page', h('h1', 'Groups'), subject, outcome, strangers, list, naming.element);

  function onclick({ target }) {
    const number = target.closest('[name=name-group]')?.value;
    if (number) naming.open(groups.find(group => group.number === Number(number)));
  }

  async function refresh() {
    const answer = await api('groups');
    ({ groups } = answer);
    fill(subject, answer.events > 0 && `The latest ${plural(answer.events, 'event')}, grouped by shape and physical size. `,
      'Labels play no part, so a kind that the tree does not know gets a group of its own.');
    fill(strangers, answer.novel.length > 0 && novelCard(answer.novel));
    fill(list, groups.map(group => groupCard(group, answer.novel)),
      groups.length === 0 && empty(answer.pending ? 'Grouping the events…' : 'There are no events yet.'));
    clearTimeout(again);
    if (answer.pending) again = setTimeout(refreshNow, 1000);
  }

  return { element, refresh, close: () => clearTimeout(again) };
}

const eventLink = (number, text) => h('a', { href: link('events', { event: number }) }, text);

function novelCard(novel) {
  const row = one => [eventLink(one.number, stamp(one.time)), one.gateway, labelChip(one.label), `${one.group}`];
  return h('section.card.novel', h('h2', 'Like none seen before'),
    table(['Onset', 'Gateway', 'Label', 'Group'], novel.slice(0, novelShown).map(row)));
}

function groupCard(group, novel) {
  const { number, events, labels } = group;
  const rest = labels.slice(labelsShown).reduce((sum, label) => sum + label.events, 0);
  return h('section.card.group', { 'data-group': number },
    h('h2', `${number}. ${group.shape} `, novel.some(one => one.group === number) && h('span.chip.new', 'new kind')),
    group.curves.length > 0 ? h('div.curves', group.curves.map(sketch)) : h('p.muted', 'Its events carry no waveform.'),
    h('p', keepUnits(group.size)),
    h('p.muted', group.apart),
    h('p.labels', labels.slice(0, labelsShown).map(one => h('span', labelChip(one.label), ` ${count(one.events)}`)),
      rest > 0 && h('span', `${count(rest)} others`)),
    h('div.foot',
      h('p.muted', `${plural(events.length, 'event')}, ${count(group.marked)} marked. See `, eventLink(group.typical, 'the typical one'),
        events.length > 1 && [' or ', eventLink(events[0], 'the latest')]),
      h('button.needs-operator', { type: 'button', name: 'name-group', value: number }, 'Name…')));
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Changes up to these are drawn small, so that a variable which only shows its noise looks flat. */
const leastSpan = new Map([['voltage', 0.2], ['current', 5], ['angle', 0.05], ['frequency', 30]]);

/** Eighty plots on one page are too many for the charts of an event. */
function sketch({ variable, unit, time_s: times, change }) {
  const [low, high] = [Math.min(0, ...change), Math.max(0, ...change)];
  const span = Math.max(high - low, leastSpan.get(variable));
  const seconds = times.at(-1) - times[0] || 1;
  const y = value => (20 - (36 * (value - (low + high) / 2)) / span).toFixed(1);
  const points = times.map((time, i) => `${((100 * (time - times[0])) / seconds).toFixed(1)},${y(change[i])}`).join(' ');
  const peak = `${high > -low ? '+' : ''}${figure(high > -low ? high : low)}${unit === 'sine' ? '' : `\u00a0${unit}`}`;
  const label = `The ${variable} over ${figure(seconds)} s`;
  return h('figure', { title: label },
    svg('svg', { viewBox: '0 0 100 40', preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
      svg('line', { x1: 0, x2: 100, y1: y(0), y2: y(0) }), svg('polyline', { points })),
    h('figcaption', h('small', variable), peak));
}

/** It keeps the events that were shown when it was opened, whatever the groups become meanwhile. */
function namingDialog(done) {
  let events = [];
  const heading = h('h2');
  const shape = h('p.muted');
  const failure = h('p.failure', { role: 'alert' });
  const name = h('input', { name: 'label', maxlength: 40, required: true, autocomplete: 'off' });
  const overwrite = h('input', { name: 'overwrite', type: 'checkbox' });
  const marked = h('span');
  const choice = h('label.choice', overwrite, marked);
  const save = h('button.primary', 'Mark them');
  const element = h('dialog.card.naming', h('form.stacked', { onsubmit },
    heading, shape, field('A label, or a name of your own', name), choice, failure,
    h('div.foot', h('button', { type: 'button', onclick: () => element.close() }, 'Cancel'), save)));

  function open(group) {
    ({ events } = group);
    heading.textContent = `Name the ${plural(events.length, 'event')} of group ${group.number}`;
    shape.textContent = `${group.shape}. ${keepUnits(group.size)}`;
    marked.textContent = `Also replace the ${plural(group.marked, 'mark')} that they have`;
    choice.hidden = group.marked === 0;
    [name.value, overwrite.checked, failure.textContent] = ['', false, ''];
    element.showModal();
  }

  async function onsubmit(submitted) {
    submitted.preventDefault();
    save.disabled = true;
    try {
      const result = await api('groups/mark', { method: 'POST', body: { label: name.value, events, overwrite: overwrite.checked } });
      element.close();
      done([`Marked ${plural(result.marked, 'event')} as “${name.value.trim()}”.`,
        result.kept > 0 && `${count(result.kept)} had another mark, and kept it.`,
        result.gone > 0 && `${count(result.gone)} had expired.`,
        'To teach the tree, export the marks under Feedback.'].filter(Boolean).join(' '));
      scrollTo(0, 0);
    } catch (error) {
      failure.textContent = `Not saved. ${error.message}`;
    }
    save.disabled = false;
  }

  return { element, open };
}
