import { api, empty, field, fill, h, link, table } from './dom.js';
import { clock, count, day, duration, led, plural } from './format.js';

export function fleetView(refreshNow) {
  const search = h('input', { type: 'search', oninput: refreshNow });
  const [tally, list, setAside] = [h('p.muted'), h('div.card'), h('section.set-aside')];
  const element = h('div.page', h('div.title', h('div', h('h1', 'Fleet'), tally), field('Find a gateway', search)), list, setAside);

  async function refresh(summary) {
    const [{ gateways }, { messages }] = await Promise.all([api('gateways', { brief: true }), api('set-aside', { limit: 20 })]);
    const wanted = search.value.trim().toLowerCase();
    const found = gateways.filter(gateway => `${gateway.gateway} ${gateway.station ?? ''}`.toLowerCase().includes(wanted));
    fill(tally, `${plural(gateways.length, 'gateway')}, ${summary.gateways_in_trouble || 'none'} in trouble. Trouble is listed first.`);
    fill(list, found.length > 0
      ? table(['Gateway', 'State', 'Last contact', 'Events waiting#', 'Version', 'Certificate expires'], found.map(gateway => row(gateway, summary)))
      : empty(wanted ? 'No gateway has that name.' : 'No gateway has been heard from yet.'));
    fill(setAside, messages.length > 0 && [
      h('h2', 'Messages set aside'),
      h('p.muted', `${plural(summary.set_aside, 'message')} could not be used. These are the latest; `,
        h('a', { href: 'api/set-aside' }, 'their payloads'), ' are kept.'),
      h('div.card', table(['Topic', 'Received (UTC)', 'Why'],
        messages.map(message => [message.topic, `${day(message.received)} ${clock(message.received)}`, message.detail]))),
    ]);
  }

  return { element, refresh };
}

function row(gateway, summary) {
  const contact = gateway.last_contact;
  const notes = [...gateway.problems, ...gateway.notes].map(note => h('small', note));
  return [
    [h('a', { href: link('events', { gateway: gateway.gateway }) }, h('b', gateway.gateway)), gateway.station && h('small', gateway.station)],
    h('div.state', { 'data-severity': gateway.severity }, led(gateway), h('div', gateway.meaning, notes)),
    contact ? h('span', { title: `${day(contact)} ${clock(contact)} UTC` }, `${duration(Date.parse(summary.time) - Date.parse(contact))} ago`) : 'not known',
    gateway.events_waiting == null ? '–' : count(gateway.events_waiting),
    [gateway.version ?? '–', gateway.tree && h('small', `tree ${gateway.tree}`)],
    gateway.certificate_expires ? day(gateway.certificate_expires) : '–',
  ];
}
