// One event: what changed, why it got its label, its plots, and the operator's mark.
// Only the contract's fields are sure to be there, so every other is checked for shape before use.
import { api, empty, fill, h, link, table } from './dom.js';
import {
  change, clock, day, duration, instant, isNumber, labelChip, labels, move, place, score, scoreThreshold, variables,
} from './format.js';
import { incidentCard } from './incidents.js';
import { markForm } from './mark.js';
import { drawPlots } from './plots.js';

const lateMs = 10 * 60e3;

export function eventPane(refreshNow) {
  const body = h('div.sheet');
  const back = h('a.back', h('span.narrow', '← All events'), h('span.wide', 'Follow the newest'));
  const element = h('article.detail.card', back, body);
  let shown = null;

  function close() {
    shown?.plots.close();
    shown = null;
  }

  async function show(number, { labels: known, back: href }) {
    back.hidden = !href;
    back.href = href ?? '';
    const path = `events/${encodeURIComponent(number)}`;
    let event, incident;
    try {
      if (number == null) throw new Error('An event’s plots and reasons appear here.');
      [event, { incident }] = await Promise.all([api(path), api(`${path}/incident`)]);
    } catch (error) {
      if (shown?.number === Number(number)) throw error;
      close();
      body.replaceChildren(empty(error.message));
      return;
    }

    if (shown?.number !== event.central.number) {
      close();
      const head = h('header');
      const related = h('section.related');
      const area = h('section.plots', { 'aria-label': 'Plots' });
      const secondArea = h('section.plots.lesser', { 'aria-label': 'Other variables' });
      const marks = markForm(event, refreshNow);
      const explained = h('div.explained', changes(event), reasons(event));
      body.replaceChildren(head, marks.element, area, explained, secondArea, related, facts(event));
      element.scrollTop = 0;
      shown = { number: event.central.number, head, related, marks, plots: drawPlots(area, secondArea, event) };
    }
    fill(shown.head, heading(event));
    fill(shown.related, incident && incidentCard(incident, shown.number));
    shown.marks.show(event, known);
  }

  // An event must not be swapped for a newer one under a hand that is about to mark it.
  function inUse() {
    if (shown === null) return false;
    const form = shown.marks.element;
    return form.matches(':hover') || form.contains(document.activeElement);
  }

  return { element, show, close, inUse, number: () => shown?.number };
}

function heading(event) {
  const { time, received, mark } = event.central;
  const delay = Date.parse(received) - Date.parse(time);
  const notes = [
    event.truncated === true && 'Cut short by a gap or a stop, so the label rests on less than usual.',
    event.time_quality === 'unlocked'
      && 'The PMU’s clock was unlocked: the time may be wrong, and the event is left out of incidents.',
    event.time_quality === 'leap_second'
      && 'A leap second was near: the time may be a second out, and the event is left out of incidents.',
    delay > lateMs && `It arrived ${duration(delay)} after its onset: it waited for a link, or a clock is wrong.`,
    delay < -lateMs && `Its onset is ${duration(-delay)} after its arrival, so a clock is wrong.`,
  ];
  const gateway = h('a', { href: link('events', { gateway: event.gateway }) }, event.gateway);
  return [
    h('h1', labelChip(mark?.label ?? event.label), h('span', place(event))),
    h('p.muted', `${instant(time)} UTC · `, gateway, event.trigger !== 'return' && scoreWords(event)),
    notes.filter(Boolean).map(note => h('p.note', note)),
  ];
}

function scoreWords(event) {
  const trigger = ['frame', 'step', 'drift'].includes(event.trigger) ? `${event.trigger} ` : '';
  const threshold = Number(event.threshold.toPrecision(3));
  return [` · ${trigger}score `, h('b', score(event.score)), ` against a threshold of ${threshold}`];
}

function changes(event) {
  const rows = variables.flatMap(variable => {
    const moved = change(event, variable);
    if (!moved) return [];
    const [unit, scale, digits] = variable.unit(Math.max(moved.before, moved.after));
    const level = value => (value / scale).toFixed(digits).replace('-', '−');
    const cell = value => [level(value), h('small', move(variable, moved.before, value))];
    const own = event.scores?.[variable.key];
    return [[
      [variable.name, h('small', unit)], level(moved.before), cell(moved.extreme), cell(moved.after),
      isNumber(own) ? h(own > (scoreThreshold(event) ?? Infinity) ? 'b.over' : 'span', score(own)) : '',
    ]];
  });
  const { variable, frequency_hz: hertz, damping_ratio: damping } = event.oscillation ?? {};
  const swinging = typeof variable === 'string' ? variable : 'signal';
  const measurements = rows.length > 0
    ? table(['', 'Before#', 'Extreme#', 'After#', 'Score#'], rows, 'plain')
    : empty('The event gives no measurements.');
  return h('section.changes', h('h2', 'What changed'), measurements,
    isNumber(hertz) && h('p', `The ${swinging} swings at ${hertz.toFixed(2)} Hz${dampingWords(damping)}.`));
}

function dampingWords(ratio) {
  if (!isNumber(ratio)) return '';
  if (ratio < -0.005) return ', and grows';
  if (ratio < 0.005) return ', sustained';
  return `, with ${(ratio * 100).toFixed(1)} % damping`;
}

/** Keeps a number and its unit on one line. */
const keepUnits = text => text.replace(/(?<=\d) (?=%|m?Hz\b|s\b)/g, '\u00a0');

function reasons(event) {
  const path = [event.why].flat().filter(step => typeof step === 'string');
  const isShare = event.confidence >= 0 && event.confidence <= 1;
  const confidence = isShare ? `${Math.round(event.confidence * 100)} %` : String(event.confidence);
  return h('section.why', h('h2', 'Why this label'),
    path.length > 0 ? h('ol', path.map(step => h('li', keepUnits(step)))) : empty('The event gives no reasons.'),
    h('p', labelChip(event.label), ` with ${confidence} confidence. `, h('span.muted', labels.get(event.label))));
}

function facts(event) {
  const { number, received } = event.central;
  return h('p.muted.facts', `Id ${event.id} · received ${day(received)} ${clock(received)} UTC · `,
    typeof event.tree === 'string' && `tree ${event.tree} · `,
    h('a', { href: `api/events/${number}/original` }, 'Original JSON'));
}
