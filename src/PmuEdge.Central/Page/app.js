// Routing, and the polling that keeps the open view up to date.
import { api, h } from './dom.js';
import { chooseZone, clock, count, localZone, offset, zone } from './format.js';
import { changesView } from './changes.js';
import { alertsView } from './alerts.js';
import { eventsView } from './events.js';
import { feedbackView } from './feedback.js';
import { fleetView } from './fleet.js';
import { groupsView } from './groups.js';
import { incidentsView } from './incidents.js';
import { shiftView } from './shift.js';
import { treesView } from './trees.js';

const views = new Map([
  ['shift', shiftView],
  ['events', eventsView],
  ['incidents', incidentsView],
  ['fleet', fleetView],
  ['alerts', alertsView],
  ['groups', groupsView],
  ['feedback', feedbackView],
  ['trees', treesView],
  ['changes', changesView],
]);
const [main, banner, live, trouble, openCount] = ['view', 'banner', 'live', 'trouble', 'open'].map(id => document.getElementById(id));
const alertsBanner = document.getElementById('alerts-banner');

// Ages and silence move on even when nothing is stored.
const idleRefreshMs = 5000;

let open = {};
let wake = () => {};

/** A view is { element, refresh(summary) }, and may have navigate(parameters) and close(). */
function route() {
  const [path, query] = location.hash.slice(2).split('?');
  const name = views.has(path) ? path : 'shift';
  if (open.name !== name) {
    open.view?.close?.();
    open = { name, view: views.get(name)(refreshNow) };
    main.replaceChildren(open.view.element);
    scrollTo(0, 0);
    for (const tab of document.querySelectorAll('nav a')) tab.ariaCurrent = tab.hash === `#/${name}` ? 'page' : null;
  }
  open.view.navigate?.(Object.fromEntries(new URLSearchParams(query)));
  refreshNow();
}

function refreshNow() {
  open.stale = true;
  wake();
}

async function update() {
  const [summary, me] = await Promise.all([api('summary'), api('me')]);

  // The style sheet hides what has the class needs-operator or needs-administrator from those who are less.
  document.body.dataset.role = me.role;
  document.getElementById('me').textContent = me.user ? `${me.user} · ${me.role}` : '';
  trouble.hidden = summary.gateways_in_trouble === 0;
  trouble.textContent = summary.gateways_in_trouble;
  openCount.hidden = summary.open === 0;
  openCount.textContent = `${count(summary.open)} open`;
  const title = [!trouble.hidden && `(${trouble.textContent})`, !openCount.hidden && `${openCount.textContent} ·`, 'PmuEdge'];
  document.title = title.filter(Boolean).join(' ');
  const shown = open;
  if (shown.stale || shown.revision !== summary.revision || performance.now() - shown.refreshed > idleRefreshMs) {
    shown.stale = false;
    await shown.view.refresh(summary);
    Object.assign(shown, { revision: summary.revision, refreshed: performance.now() });
  }
  live.textContent = `${clock(summary.time)} ${offset(summary.time)}`;
  alertsBanner.hidden = !summary.alerts_problem;
  if (alertsBanner.textContent !== (summary.alerts_problem ?? '')) alertsBanner.textContent = summary.alerts_problem;
  return summary.problem && `No new events can arrive. ${summary.problem}`;
}

const zones = document.getElementById('zone');
zones.append(h('option', 'UTC'), h('option', { selected: zone !== 'UTC' }, 'Local'));
Object.assign(zones, { hidden: localZone === 'UTC', title: `Local time is that of ${localZone}` });
zones.addEventListener('change', () => chooseZone(zones.selectedIndex > 0));

addEventListener('hashchange', route);
route();

// Polling, not a stream: it passes every proxy, and a dead server shows within seconds.
for (;;) {
  const woken = new Promise(resolve => { wake = resolve; });
  const problem = await update().catch(error => { open.stale = true; return error.message; });
  banner.hidden = !problem;
  if (banner.textContent !== (problem ?? '')) banner.textContent = problem;
  live.classList.toggle('down', Boolean(problem));
  await Promise.race([woken, new Promise(resolve => setTimeout(resolve, 1000))]);
}
