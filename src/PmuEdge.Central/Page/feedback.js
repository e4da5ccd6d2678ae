// What the operators' marks are for: a better tree, and a better sensitivity.
import { api, empty, field, fill, h, link, queryString, table } from './dom.js';
import { count, figure, plural } from './format.js';
import { gatewayInput } from './filters.js';

export function feedbackView() {
  let parameters = {};
  const gateway = gatewayInput();
  const threshold = h('input', { name: 'threshold', type: 'number', min: 0, step: 'any' });
  const totals = h('p');
  const advice = h('p.hint');
  const outcomes = h('div');
  const download = h('a.button.primary', 'Export marked events');
  const onchange = ({ target }) => { location.hash = link('feedback', { ...parameters, [target.name]: target.value }); };
  const element = h('div.page',
    h('div.title', h('div', h('h1', 'Feedback'), h('p.muted', 'What the marks on events can teach the gateways.')),
      h('div', { onchange }, field('Gateway', gateway))),
    h('div.stacked',
      h('section.card', h('h2', 'Teach the tree'), totals,
        h('p', download),
        h('p', 'Name whole ', h('a', { href: link('groups') }, 'groups'), ' of events, train a tree on the export, and ',
          h('a', { href: link('trees') }, 'offer it'), ' to the gateways.'),
        h('pre', 'pmuedge-lab train --labels labels.jsonl --out tree.json'),
        h('p.muted', 'This refines the built-in tree, or the one named by --tree. '
          + 'It shows what changes, and refuses a tree that loses a label or hides severe events. '
          + 'About 20 marks teach a new name. A tree sees only the first seconds of a sudden event, '
          + 'so marks on slow disturbances and on revised labels are left out of the export.')),
      h('section.card',
        h('div.title', h('div', h('h2', 'What a lower sensitivity would have done'),
          h('p.muted', 'The setting sensitivity, under [detector], governs every trigger, and is 1 unless set. '
            + 'This is an estimate from each disturbance’s highest score; '
            + 'another trigger may still catch what is shown as lost. Real events are those confirmed or relabelled.')),
        h('div', { onchange }, field('Try a threshold', threshold))),
        advice, outcomes)));

  function navigate(next) {
    parameters = next;
    gateway.firstChild.value = next.gateway ?? '';
    threshold.value = next.threshold ?? '';
    download.href = `api/export/labels.jsonl?${queryString({ gateway: next.gateway })}`;
  }

  async function refresh() {
    const { thresholds } = await api('thresholds', { gateway: parameters.gateway, threshold: parameters.threshold });
    const total = kind => (thresholds[0] ? thresholds[0][`${kind}_kept`] + thresholds[0][`${kind}_lost`] : 0);
    fill(totals, `${plural(total('real'), 'real event')} and ${plural(total('false_alarms'), 'false alarm')} are marked. `,
      total('unmarked') > 0 && h('a', { href: unmarkedLink() }, 'See the events that are not.'));
    fill(advice, adviceWords(thresholds));
    fill(outcomes, thresholds.length === 0 ? empty('There are no events yet.') : outcomeTable(thresholds));
  }

  const unmarkedLink = () => link('events', { gateway: parameters.gateway, marked: false });

  return { element, navigate, refresh };
}

const factor = ({ sensitivity_factor: value }) => (value == null ? '–' : `× ${figure(value)}`);

/** The least change that drops the most false alarms and loses nothing real. */
function adviceWords(thresholds) {
  const safe = thresholds.filter(outcome => outcome.real_lost === 0 && outcome.real_kept > 0 && outcome.sensitivity_factor != null);
  const [best] = safe.toSorted((a, b) => b.false_alarms_lost - a.false_alarms_lost);
  if (!best?.false_alarms_lost) return null;
  return ['Multiply ', h('code', 'sensitivity'), ` by ${figure(best.sensitivity_factor)}: that would have dropped `
    + `${plural(best.false_alarms_lost, 'false alarm')} and ${plural(best.unmarked_lost, 'unmarked event')}, and no real one.`];
}

function outcomeTable(thresholds) {
  const columns = ['Sensitivity', 'Real events kept', 'False alarms kept', 'Unmarked events kept'];
  const kinds = ['real', 'false_alarms', 'unmarked'];
  const setting = outcome => [h('b', factor(outcome)), h('small', `threshold ${outcome.threshold}`)];
  const row = outcome => [setting(outcome), ...kinds.map(kind => share(outcome, kind))];
  return table(columns, thresholds.map(row), 'outcomes');
}

function share(outcome, kind) {
  const kept = outcome[`${kind}_kept`];
  const lost = outcome[`${kind}_lost`];
  if (kept + lost === 0) return '–';
  const loss = lost > 0 && h('span.lost', `${count(lost)} ${kind === 'real' ? 'lost' : 'gone'}`);
  return h('div.share', { 'data-kind': kind }, h('progress', { value: kept, max: kept + lost }), count(kept), loss);
}
