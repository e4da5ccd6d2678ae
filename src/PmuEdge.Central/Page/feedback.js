// What the operators' marks are for: a better tree, and a better threshold.
import { api, empty, field, fill, h, link, queryString, table } from './dom.js';
import { count, plural } from './format.js';
import { offerOptions } from './events.js';

export function feedbackView() {
  let parameters = {};
  const gateway = h('select', { name: 'gateway' });
  const threshold = h('input', { name: 'threshold', type: 'number', min: 0, step: 'any' });
  const totals = h('p');
  const outcomes = h('div');
  const download = h('a.button.primary', 'Export marked events');
  const onchange = ({ target }) => { location.hash = link('feedback', { ...parameters, [target.name]: target.value }); };
  const element = h('div.page',
    h('div.title', h('div', h('h1', 'Feedback'), h('p.muted', 'What the marks on events can teach the gateways.')),
      h('div', { onchange }, field('Gateway', gateway))),
    h('div.stacked',
      h('section.card', h('h2', 'Teach the tree'), totals,
        h('p', download),
        h('p', 'Train a tree on the export, then name the tree’s file in a gateway’s settings.'),
        h('pre', 'pmuedge-lab train --labels labels.jsonl --out tree.json'),
        h('p.muted', 'A tree knows only the labels that it was shown, '
          + 'so confirm right labels as well as correcting wrong ones.')),
      h('section.card',
        h('div.title', h('div', h('h2', 'What a higher threshold would have done'),
          h('p.muted', 'An estimate from the score of the trigger that fired; '
            + 'another trigger may still catch what is shown as lost. Real events are those confirmed or relabelled.')),
        h('div', { onchange }, field('Try a threshold', threshold))),
        outcomes)));

  function navigate(next) {
    parameters = next;
    threshold.value = next.threshold ?? '';
    download.href = `api/export/labels.jsonl?${queryString({ gateway: next.gateway })}`;
  }

  async function refresh() {
    const [{ gateways }, { thresholds }] = await Promise.all([
      api('gateways', { brief: true }), api('thresholds', { gateway: parameters.gateway, threshold: parameters.threshold }),
    ]);
    offerOptions(gateway, gateways.map(one => one.gateway), parameters.gateway);
    const total = kind => (thresholds[0] ? thresholds[0][`${kind}_kept`] + thresholds[0][`${kind}_lost`] : 0);
    fill(totals, `${plural(total('real'), 'real event')} and ${plural(total('false_alarms'), 'false alarm')} are marked. `,
      total('unmarked') > 0 && h('a', { href: unmarkedLink() }, 'See the events that are not.'));
    fill(outcomes, thresholds.length === 0 ? empty('There are no events yet.') : outcomeTable(thresholds));
  }

  const unmarkedLink = () => link('events', { gateway: parameters.gateway, marked: false });

  return { element, navigate, refresh };
}

function outcomeTable(thresholds) {
  const columns = ['Threshold', 'Real events kept', 'False alarms kept', 'Unmarked events kept'];
  const kinds = ['real', 'false_alarms', 'unmarked'];
  const row = outcome => [h('b', String(outcome.threshold)), ...kinds.map(kind => share(outcome, kind))];
  return table(columns, thresholds.map(row), 'outcomes');
}

function share(outcome, kind) {
  const kept = outcome[`${kind}_kept`];
  const lost = outcome[`${kind}_lost`];
  if (kept + lost === 0) return '–';
  const loss = lost > 0 && h('span.lost', `${count(lost)} ${kind === 'real' ? 'lost' : 'gone'}`);
  return h('div.share', { 'data-kind': kind }, h('progress', { value: kept, max: kept + lost }), count(kept), loss);
}
