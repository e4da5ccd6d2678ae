// One disturbance: its history, the operator's mark, and one message's changes, reasons and plots.
// Only the contract's fields are sure to be there, so every other is checked for shape before use.
import { api, empty, fill, h, link, table } from './dom.js';
import {
  change, clock, count, duration, figure, instant, isNumber, keepUnits, labelChip, labels, labelWords, leadingVariable, levelCell,
  place, score, scoreThreshold, severityMark, stamp, variables, watchers,
} from './format.js';
import { dampingWords, figures, historyList, isEnd, isOutOfTouch, repeats, stage, stateBadge } from './disturbance.js';
import { phaseTables } from './evidence.js';
import { incidentCard } from './incidents.js';
import { markForm } from './mark.js';
import { drawPlots } from './plots.js';
import { recordPane } from './record.js';

const lateMs = 10 * 60e3;

export function eventPane(refreshNow) {
  const body = h('div.sheet');
  const back = h('a.back', h('span.narrow', '← All events'), h('span.wide', 'Follow the newest'));
  const element = h('article.detail.card', back, body);
  let shown = null;

  function close() {
    shown?.plots?.close();
    shown?.record?.close();
    shown = null;
  }

  /** `number` is that of any of the disturbance's events. `hrefOf` gives the address that shows one message of it. */
  async function show(number, { message, labels: known, gatewaysNamed, back: href, hrefOf }) {
    back.hidden = !href;
    back.href = href ?? '';
    const path = encodeURIComponent(number);
    let disturbance, incident;
    try {
      if (number == null) throw new Error('An event’s plots and reasons appear here.');
      [disturbance, { incident }] = await Promise.all([api(`disturbances/${path}`), api(`events/${path}/incident`)]);
    } catch (error) {
      if (shown?.number === Number(number)) throw error;
      close();
      body.replaceChildren(empty(error.message));
      return;
    }

    const gateways = await gatewaysNamed(disturbance.state === 'open' ? [disturbance.gateway] : []);
    if (shown?.number !== disturbance.number) lay(disturbance.number);

    // Unless one is chosen, the last word on what it is: an end has little to say of that.
    const { history } = disturbance;
    const event = history.find(one => one.central.number === Number(message)) ?? history.findLast(one => !isEnd(one)) ?? history[0];
    if (shown.message !== event.central.number) showMessage(event, disturbance);
    shown.href = hrefOf(disturbance.number, event.central.number);
    fill(shown.head, heading(disturbance, gateways.get(disturbance.gateway)));
    fill(shown.figures, figures(disturbance));
    fill(shown.history, historyList(disturbance, event, one => hrefOf(disturbance.number, one)));
    fill(shown.caption, history.length > 1 && caption(event, disturbance));
    fill(shown.related, incident && incidentCard(incident, history[0].central.number));
    shown.marks.show(disturbance, known);
    await shown.record.refresh();
  }

  function lay(number) {
    close();
    shown = {
      number,
      head: h('header'),
      marks: markForm(number, refreshNow),
      figures: h('dl.figures'),
      history: h('section.history'),
      caption: h('p.caption'),
      details: h('div.sheet'),
      related: h('section.related'),
    };
    body.replaceChildren(shown.head, shown.figures, shown.marks.element, shown.history, shown.caption, shown.details);
    element.scrollTop = 0;
  }

  function showMessage(event, disturbance) {
    shown.plots?.close();
    shown.record?.close();

    // Whoever asks for a record means to stay with its event, whatever arrives meanwhile.
    shown.record = recordPane(event.central.number, () => { location.hash = shown.href; });
    const area = h('section.plots', { 'aria-label': 'Plots' });
    const secondArea = h('section.plots.lesser', { 'aria-label': 'Other variables' });
    const phases = h('section.plots.phases', { 'aria-label': 'Phases' }, phaseTables(event));
    const usual = [area, h('div.explained', changes(event), reasons(event))];
    const parts = leadingVariable(event, disturbance).key === 'voltage' ? [phases, ...usual] : [...usual, phases];
    shown.details.replaceChildren(shown.record.element, ...parts, secondArea, shown.related, facts(event));
    Object.assign(shown, { message: event.central.number, plots: drawPlots({ area, secondArea, phases }, event, disturbance) });
  }

  // An event must not be swapped for a newer one under a hand that is about to mark it, or is at its record.
  function inUse() {
    if (shown === null) return false;
    return [shown.marks, shown.record].some(({ element: part }) => part.matches(':hover') || part.contains(document.activeElement));
  }

  return { element, show, close, inUse, number: () => shown?.number };
}

function heading(disturbance, gateway) {
  const { time, mark, label, history: [first] } = disturbance;
  const gatewayLink = h('a', { href: link('events', { gateway: disturbance.gateway }) }, disturbance.gateway);
  const notes = [...stateNotes(disturbance, gateway), ...(disturbance.has_first ? firstNotes(first) : [])];
  return [
    disturbance.summary && h('p.lead', keepUnits(disturbance.summary)),
    h('h1', severityMark(disturbance.severity), labelChip(mark?.label ?? label), h('span', place(first)), stateBadge(disturbance, gateway)),
    h('p.muted', `${instant(time)} · `, gatewayLink, disturbance.history.length === 1 && scoreWords(first)),
    notes.filter(Boolean).map(note => h('p.note', note)),
  ];
}

function stateNotes({ state, ending, mark, label, has_first: hasFirst }, gateway) {
  return [
    state === 'open' && isOutOfTouch(gateway) && 'Its gateway is out of touch, so it may have ended unheard.',
    state === 'end_missing'
      && 'No end has come, and its gateway has since restarted, stopped, reported nothing open, or not been heard for a day.',
    ending === 'truncated' && 'The line could no longer be watched, so it may have gone on.',
    ending === 'new_normal' && 'It did not go away: the gateway takes it as the line’s new normal.',
    !hasFirst && 'Its first event is not on this server, so it may have begun earlier, and under another label.',
    mark && mark.gateway_label !== label && mark.label !== label && `The gateway now calls it ${labelWords(label)}.`,
  ];
}

function firstNotes(event) {
  const { time, received } = event.central;
  const delay = Date.parse(received) - Date.parse(time);

  // A watcher looks back for an onset, and a storm's summary waits for its turn.
  const isPrompt = !watchers.includes(event.trigger) && !event.repeats;
  return [
    repeats(event) && stormWords(event),
    event.truncated === true && 'Cut short by a gap or a stop, so the label rests on less than usual.',
    event.time_quality === 'unlocked'
      && 'The PMU’s clock was unlocked: the time may be wrong, and the event is left out of incidents.',
    event.time_quality === 'leap_second'
      && 'A leap second was near: the time may be a second out, and the event is left out of incidents.',
    delay > lateMs && isPrompt && `It arrived ${duration(delay)} after its onset: it waited for a link, or a clock is wrong.`,
    delay < -lateMs && `Its onset is ${duration(-delay)} after its arrival, so a clock is wrong.`,
  ];
}

function stormWords(event) {
  const { from, to } = event.repeats;
  const when = [from, to].every(time => typeof time === 'string') ? `, from ${stamp(from)} to ${clock(to)}` : '';
  return `The line kept firing. This is the largest of ${count(repeats(event))} such events${when}.`;
}

const caption = (event, disturbance) => [
  h('b', stage(event, disturbance)), ` · ${instant(event.central.time)}`, !isEnd(event) && scoreWords(event),
  typeof event.summary === 'string' && event.summary !== disturbance.summary && h('span.said', keepUnits(event.summary)),
];

function scoreWords(event) {
  if (event.trigger === 'return') return null;
  const trigger = ['frame', 'step', 'drift', ...watchers].includes(event.trigger) ? `${event.trigger} ` : '';
  return [` · ${trigger}score `, h('b', score(event.score)), ` against a threshold of ${figure(event.threshold)}`];
}

function changes(event) {
  const rows = variables.flatMap(variable => {
    const moved = change(event, variable);
    if (!moved) return [];
    const scaling = variable.unit(Math.max(moved.before, moved.after));
    const cell = value => levelCell(variable, scaling, value, moved.before);
    const own = event.scores?.[variable.key];
    return [[
      [variable.name, h('small', scaling[0])], levelCell(variable, scaling, moved.before), cell(moved.extreme), cell(moved.after),
      isNumber(own) ? h(own > (scoreThreshold(event) ?? Infinity) ? 'b.over' : 'span', score(own)) : '',
    ]];
  });
  const { variable, frequency_hz: hertz, damping_ratio: damping } = event.oscillation ?? {};
  const swinging = typeof variable === 'string' ? variable : 'signal';
  const columns = ['', 'Before#', 'Extreme#', 'After#', ...(event.scores ? ['Score#'] : [])];
  const measurements = rows.length > 0
    ? table(columns, rows.map(row => row.slice(0, columns.length)), 'plain')
    : empty('The event gives no measurements.');
  return h('section.changes', h('h2', 'What changed'), measurements,
    isNumber(hertz) && h('p', `The ${swinging} swings at ${figure(hertz)} Hz. `,
      isNumber(damping) && `Damping: ${dampingWords(damping)}.`));
}

function reasons(event) {
  const path = [event.why].flat().filter(step => typeof step === 'string');
  const isShare = event.confidence >= 0 && event.confidence <= 1;
  const confidence = isShare ? `${Math.round(event.confidence * 100)} %` : String(event.confidence);
  return h('section.why', h('h2', isEnd(event) ? 'Why it ended' : 'Why this label'),
    path.length > 0 ? h('ol', path.map(step => h('li', keepUnits(step)))) : empty('The event gives no reasons.'),
    !isEnd(event) && h('p', labelChip(event.label), ` with ${confidence} confidence. `, h('span.muted', labels.get(event.label))));
}

function facts(event) {
  const { number, received } = event.central;
  return h('p.muted.facts', `Id ${event.id} · received ${stamp(received)} · `,
    typeof event.tree === 'string' && `tree ${event.tree} · `,
    h('a', { href: `api/events/${number}/original` }, 'Original JSON'));
}
