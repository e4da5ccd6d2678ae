import { api, empty, field, fill, h, link, table } from './dom.js';
import { clock, count, day, duration, led, plural } from './format.js';

const columns = ['Gateway', 'State', 'Last contact', 'Open disturbances#', 'Events waiting#', 'Version', 'Certificate expires'];
const causes = {
  no_data: 'no data', learning: 'learning', broken: 'too few frames', frozen: 'frozen values', bad_stamps: 'bad stamps',
  stopped: 'the gateway was not running',
};

export function fleetView(refreshNow) {
  const search = h('input', { type: 'search', oninput: refreshNow });
  const totals = h('p.muted');
  const list = h('div.card');
  const setAside = h('section.set-aside');
  const unwatched = h('section.unwatched');
  const title = h('div.title', h('div', h('h1', 'Fleet'), totals), field('Find a gateway', search));
  const element = h('div.page', title, list, unwatched, setAside);

  async function refresh(summary) {
    const [{ gateways }, { messages }, { spans }] = await Promise.all(
      [api('gateways', { brief: true }), api('set-aside', { limit: 20 }), api('unwatched', { min_seconds: 10, limit: 20 })]);
    const wanted = search.value.trim().toLowerCase();
    const found = gateways.filter(gateway => `${gateway.gateway} ${gateway.station ?? ''}`.toLowerCase().includes(wanted));
    const inTrouble = summary.gateways_in_trouble || 'none';
    fill(totals, `${plural(gateways.length, 'gateway')}, ${inTrouble} in trouble. Trouble is listed first.`);
    fill(list, found.length > 0
      ? table(columns, found.map(gateway => row(gateway, summary)))
      : empty(wanted ? 'No gateway has that name.' : 'No gateway has been heard from yet.'));
    fill(unwatched, spans.length > 0 && [
      h('h2', 'Not watched'),
      h('p.muted', 'An event in these spans may have been missed. These are the latest of 10 s or more; ',
        h('a', { href: 'api/unwatched' }, 'shorter ones'), ' are kept too.'),
      h('div.card', table(['Gateway', 'Line', 'From (UTC)', 'To (UTC)', 'Blind for', 'Why'], spans.map(spanRow))),
    ]);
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

function spanRow(span) {
  const times = [span.from, span.to].map(time => `${day(time)} ${clock(time)}`);
  const why = Object.hasOwn(causes, span.cause) ? causes[span.cause] : span.cause;
  return [span.gateway, `${span.station}/${span.line}`, ...times, duration(span.seconds * 1000), why];
}

function lastContact(time, summary) {
  if (!time) return 'not known';
  const age = duration(Date.parse(summary.time) - Date.parse(time));
  return h('span', { title: `${day(time)} ${clock(time)} UTC` }, `${age} ago`);
}

function row(gateway, summary) {
  const name = h('a', { href: link('events', { gateway: gateway.gateway }) }, h('b', gateway.gateway));

  // "All is well" must not head a gateway that is in trouble.
  const isWellButForProblems = gateway.state === 'ok' && gateway.severity === 'trouble';
  const [headline, ...notes] = [...(isWellButForProblems ? [] : [gateway.meaning]), ...gateway.problems, ...gateway.notes];
  if (gateway.events_summed > 0) notes.push(`${plural(gateway.events_summed, 'event')} summed up in storms since it started.`);
  const open = gateway.open_disturbances;
  return [
    [name, gateway.station && h('small', gateway.station)],
    h('div.state', { 'data-severity': gateway.severity }, led(gateway), h('div', headline, notes.map(note => h('small', note)))),
    lastContact(gateway.last_contact, summary),
    open > 0 ? h('a', { href: link('events', { gateway: gateway.gateway, open: true }) }, h('b', count(open))) : String(open ?? '–'),
    gateway.events_waiting == null ? '–' : count(gateway.events_waiting),
    [gateway.version ?? '–', gateway.tree && h('small', `tree ${gateway.tree}`)],
    gateway.certificate_expires ? day(gateway.certificate_expires) : '–',
  ];
}
