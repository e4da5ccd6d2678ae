import { api, empty, fill, h, table } from './dom.js';
import { plural, stamp } from './format.js';

const states = { open: 'waiting', sending: 'being sent', sent: 'sent', failed: 'given up' };
const moment = iso => h('time', stamp(iso));

export function alertsView(refreshNow) {
  const outcome = h('p.hint', { role: 'status' });
  const button = h('button.needs-operator', { type: 'button', hidden: true, onclick: test }, 'Send a test');
  const [receiverList, alertList] = [h('div.card'), h('div.card')];
  const element = h('div.page.alerts',
    h('div.title', h('div', h('h1', 'Alerts'), h('p.muted', 'Who is told of what, and what they have been sent.')), button),
    outcome, receiverList, h('h2', 'Latest alerts'), alertList);

  async function test() {
    outcome.textContent = await api('alerts/test', { method: 'POST', body: {} })
      .then(({ receivers }) => `A test is on its way to ${plural(receivers.length, 'receiver')}. See below how it fares.`)
      .catch(error => error.message);
    refreshNow();
  }

  async function refresh() {
    const { receivers, alerts } = await api('alerts', { limit: 100 });
    button.hidden = receivers.length === 0;
    fill(receiverList, receivers.length > 0
      ? table(['Receiver', 'Told of', 'State', 'Waiting#'], receivers.map(receiverRow))
      : empty('Alerts are off, so nobody is told of anything. Give the server a rule with --alerts.'));
    fill(alertList, alerts.length > 0 ? table(['Alert', 'Made', 'Receiver', 'State'], alerts.map(alertRow)) : empty('None yet.'));
  }

  return { element, refresh };
}

const state = (severity, ...words) =>
  h('span.state', { 'data-severity': severity }, h('span.led', { 'data-severity': severity }), h('span', words));

function receiverRow({ name, rules, waiting, problem, failing_since: failing, last_sent: sent }) {
  const well = sent ? state('ok', 'took an alert at ', moment(sent)) : h('span.muted', 'not tried yet');
  return [
    h('b', name), h('div', rules.map(rule => h('div', rule))),
    problem ? h('div', state('trouble', 'failing since ', moment(failing)), h('div', problem)) : well, String(waiting),
  ];
}

function alertRow(alert) {
  const [, ...lines] = alert.text.split('\n');
  const severity = alert.problem ? 'trouble' : alert.state === 'sent' ? 'ok' : 'warning';
  const more = lines.length > 3 && h('div.muted', `And ${plural(lines.length - 3, 'more line')}.`);
  return [
    h('div', h('b', alert.title), lines.slice(0, 3).map(line => h('div.muted', line)), more,
      alert.folded > 0 && h('div.muted', `${plural(alert.folded, 'later event')} of this incident, no worse, made no alert.`)),
    moment(alert.created),
    alert.receiver,
    h('div', state(severity, states[alert.state], alert.tries > 1 && `, try ${alert.tries}`), alert.problem && h('div', alert.problem)),
  ];
}
