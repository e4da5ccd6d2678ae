// Signed trees: upload one, see what it would change, offer it, and go back.
import { api, empty, field, fill, h, link, table } from './dom.js';
import { count, labelChip, plural, stamp } from './format.js';

const mostRows = 200;
const mostBytes = 1 << 20;
const states = {
  refused: 'Refused', waiting: 'Waiting', going_back: 'Going back', running: 'Running', not_offered: 'Not offered',
  withdrawn: 'Withdrawn', passed: 'Passed', unable: 'Takes no trees', not_for_it: 'Not signed for it',
};

export function treesView(refreshNow) {
  let wanted;
  let shown;
  let previewed;
  const chosen = new Set();
  const file = h('input', { type: 'file', accept: '.json,application/json', onchange: () => attempt(upload) });
  const search = h('input', { type: 'search', oninput: refreshNow });
  const problem = h('p.problem', { role: 'alert' });
  const about = h('section.card');
  const preview = h('section.card.preview');
  const totals = h('p.muted');

  // The second half of a double click would land on the button that takes the first one's place.
  const onclick = ({ target, detail }) => target.dataset.act && detail < 2 && attempt(() => act(target.dataset.act));
  const actions = h('div.actions.needs-administrator', { onclick });
  const fleet = h('div', { onchange: choose });
  const rollout = h('section.card.rollout',
    h('div.title', h('div', h('h2', 'Gateways'), totals), field('Find a gateway', search)), actions, fleet);
  const panel = h('div.stacked', { hidden: true }, about, h('div.halves', preview, rollout));
  const list = h('section.card');
  const element = h('div.page.trees',
    h('div.title', h('div', h('h1', 'Trees'), h('p.muted', 'A gateway takes a tree only if a key in its own settings has signed it.')),
      h('label.button.primary.needs-administrator', 'Upload a signed tree', file)),
    problem, panel, list);

  async function attempt(work) {
    problem.textContent = '';
    await work().catch(error => { problem.textContent = error.message; });
    refreshNow();
  }

  async function upload() {
    const [picked] = file.files;
    const body = picked.size <= mostBytes && await picked.arrayBuffer().then(parse).catch(() => null);
    file.value = '';
    if (!body) throw new Error(`${picked.name} is not a signed tree. Upload the file that pmuedge-lab sign wrote.`);
    const { tree } = await api('trees', { method: 'POST', body });
    location.hash = link('trees', { serial: tree.serial });
  }

  async function act(name) {
    if (name === 'remove') {
      await api(`trees/${shown.tree.serial}`, { method: 'DELETE' });
      location.hash = link('trees');
      return;
    }
    const gateways = chosen.size > 0 ? targets(name).map(one => one.gateway) : 'all';
    await api(`trees/${shown.tree.serial}/${name}`, { method: 'POST', body: { gateways } });
    chosen.clear();
  }

  function choose({ target }) {
    if (!chosen.delete(target.value)) chosen.add(target.value);
    draw();
  }

  const targets = name => shown.gateways
    .filter(one => (name === 'offer' ? one.can_offer : one.can_go_back) && (chosen.size === 0 || chosen.has(one.gateway)));

  function buttons() {
    const [offer, back] = [targets('offer').length, targets('withdraw').length];
    const whom = number => (chosen.size > 0 ? `the ${count(number)} chosen` : plural(number, 'gateway'));
    return [
      offer > 0 && h('button.primary', { 'data-act': 'offer' }, `Offer to ${whom(offer)}`),
      back > 0 && h('button', { 'data-act': 'withdraw' }, `Go back on ${whom(back)}`),
      shown.tree.offered + shown.tree.withdrawn === 0 && h('button', { 'data-act': 'remove' }, 'Remove this tree'),
      offer + back > 1 && chosen.size === 0 && h('span.muted', 'Or tick some first.'),
      shown.tree.withdrawn > 0 && h('span.muted', 'Where it was withdrawn, it must be signed again to be offered again.'),
    ];
  }

  function row(one) {
    const box = h('input.needs-administrator', {
      type: 'checkbox', value: one.gateway, checked: chosen.has(one.gateway), disabled: !one.can_offer && !one.can_go_back,
    });
    const state = h('div.offer', { 'data-state': one.state }, states[one.state], one.message && h('small', one.message));
    const refusal = one.last_refusal && one.state !== 'refused' && h('small', `It refused its last offer: ${one.last_refusal}.`);
    return [h('label', box, h('b', one.gateway)), state, [one.running ?? '–', refusal]];
  }

  function draw() {
    const { gateways } = shown;
    const found = gateways.filter(one => one.gateway.toLowerCase().includes(search.value.trim().toLowerCase()));
    fill(totals, [...Map.groupBy(gateways, one => one.state)].map(([state, same]) => `${states[state]}: ${count(same.length)}. `));
    fill(actions, buttons());
    fill(fleet, found.length > 0 ? table(['Gateway', 'This tree', 'Runs'], found.slice(0, mostRows).map(row)) : empty('No gateway.'),
      found.length > mostRows && h('p.muted', `The first ${mostRows} of ${count(found.length)} are listed.`));
    for (const box of fleet.querySelectorAll('input')) box.checked = chosen.has(box.value);
  }

  async function refresh() {
    const { trees } = await api('trees', { limit: 20 });
    const serial = trees.length > 0 && (wanted ?? trees[0].serial);
    fill(list, trees.length > 0 ? [h('h2', 'Uploaded'), treeTable(trees)] : firstSteps());
    const next = serial && await api(`trees/${encodeURIComponent(serial)}`);
    if (next && previewed !== next.tree.serial) {
      // Once for each tree, since it reads a thousand events.
      fill(preview, previewParts(await api(`trees/${next.tree.serial}/preview`)));
      previewed = next.tree.serial;
      chosen.clear();
    }
    shown = next;
    panel.hidden = !shown;
    if (!shown) return;
    fill(about, aboutParts(shown));
    draw();
  }

  return { element, refresh, navigate: ({ serial }) => { wanted = serial; } };
}

/** As an editor may have saved it. */
function parse(bytes) {
  const [first, second] = new Uint8Array(bytes);
  return JSON.parse(new TextDecoder(first === 0xff ? 'utf-16le' : second === 0xff ? 'utf-16be' : 'utf-8').decode(bytes));
}

const firstSteps = () => [
  h('h2', 'No tree has been uploaded'),
  h('p', 'Make a pair of keys once, and name the public one as ', h('code', 'tree_signers_file'), ' on each gateway. Then sign a ',
    h('a', { href: link('feedback') }, 'trained tree'), ', away from this server, and upload the result.'),
  h('pre', 'pmuedge-lab keygen --key tree.key\npmuedge-lab sign --tree tree.json --key tree.key'),
];

const aboutParts = ({ tree, signed_for: names, labels }) => [
  h('div', h('h2', `Tree ${tree.version}`),
    h('p.muted', `Serial ${tree.serial}, signed with key ${tree.key} for ${names === '*' ? 'all gateways' : someNames(names)}.`)),
  h('div.chips', labels.map(labelChip)),
];

function someNames(names) {
  const all = names.split(',');
  return all.slice(0, 10).join(', ') + (all.length > 10 ? ` and ${count(all.length - 10)} more` : '');
}

const treeTable = trees => table(['Tree', 'Serial', 'Uploaded', 'Offered to#', 'Running on#', 'Withdrawn from#'], trees.map(tree => [
  h('a', { href: link('trees', { serial: tree.serial }) }, h('b', tree.version)),
  String(tree.serial),
  [stamp(tree.uploaded), tree.uploaded_by && h('small', `by ${tree.uploaded_by}`)],
  count(tree.offered), count(tree.running), count(tree.withdrawn),
]));

function previewParts({ events, changed, lacking, marked, old_right: oldRight, new_right: newRight, labels }) {
  const row = pair => [
    labelChip(pair.old),
    pair.old === pair.new ? h('span.muted', 'the same') : labelChip(pair.new),
    [h('a', { href: link('events', { event: pair.example }), title: 'Open the latest' }, count(pair.events)),
      pair.old !== pair.new && pair.alarms > 0 && h('small.alarms', plural(pair.alarms, 'alarm'))],
  ];
  return [
    h('h2', 'What it would have changed'),
    events === 0 ? empty('No stored event can show that.') : [
      h('p', `Of the latest ${plural(events, 'event')} that a tree labelled, `, h('b', count(changed)), ' would have had another label. ',
        marked > 0 && `Of the ${count(marked)} marked, it agrees with ${count(newRight)}; the old labels, with ${count(oldRight)}.`),
      table(['Was', 'Would be', 'Events#'], labels.slice(0, 50).map(row), 'pairs'),
    ],
    lacking > 0 && h('p.muted', `Left out, for want of a feature that it asks about: ${plural(lacking, 'event')}.`),
  ];
}
