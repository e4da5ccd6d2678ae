import { api, empty, field, fill, h, link, table } from './dom.js';
import { clock, count, day, duration, led, plural } from './format.js';

const columns = ['Gateway', 'State', 'Events', 'Last contact', 'Open disturbances#', 'Events waiting#', 'Version', 'Certificate expires'];
const causes = {
  no_data: 'no data', learning: 'learning', broken: 'too few frames', frozen: 'frozen values', bad_stamps: 'bad stamps',
  stopped: 'the gateway was not running',
};
const lossCauses = {
  dropped: 'the gateway could not keep them: a full outbox, damage, or a crash while its disk failed',
  expired: 'the gateway no longer held them when they were missed',
  replaced: 'the gateway’s state folder was replaced',
  set_aside: 'another event had the same id; see the messages set aside',
};

export function fleetView(refreshNow) {
  const search = h('input', { type: 'search', oninput: refreshNow });
  const totals = h('p.muted');
  const list = h('div.card.fleet');
  const setAside = h('section.set-aside');
  const unwatched = h('section.unwatched');
  const lost = h('section.losses');
  const title = h('div.title', h('div', h('h1', 'Fleet'), totals), field('Find a gateway', search));
  const element = h('div.page', title, list, lost, unwatched, setAside);

  async function refresh(summary) {
    const [{ gateways }, { messages }, { spans }, { losses }] = await Promise.all([
      api('gateways', { brief: true }), api('set-aside', { limit: 20 }), api('unwatched', { min_seconds: 10, limit: 20 }),
      api('losses', { limit: 20 }),
    ]);
    const wanted = search.value.trim().toLowerCase();
    const found = gateways.filter(gateway => `${gateway.gateway} ${gateway.station ?? ''}`.toLowerCase().includes(wanted));
    const inTrouble = summary.gateways_in_trouble || 'none';
    fill(totals, `${plural(gateways.length, 'gateway')}, ${inTrouble} in trouble. Trouble is listed first.`);
    fill(list, found.length > 0
      ? table(columns, found.map(gateway => row(gateway, summary)))
      : empty(wanted ? 'No gateway has that name.' : 'No gateway has been heard from yet.'));
    fill(lost, losses.length > 0 && [
      h('h2', 'Events lost'),
      h('p.muted', 'These were found, and can no longer be had. The latest are shown; ',
        h('a', { href: 'api/losses?limit=1000' }, 'earlier losses'), ' are kept too.'),
      h('div.card', table(['Gateway', 'Events#', 'Numbers', 'From (UTC)', 'To (UTC)', 'Why'], losses.map(lossRow))),
    ]);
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

function lossRow(loss) {
  const times = [loss.from, loss.to].map(time => (time ? `${day(time)} ${clock(time)}` : 'not known'));
  const numbers = loss.events === 1 ? `${loss.first}` : `${loss.first} to ${loss.last}`;
  return [loss.gateway, count(loss.events), numbers, ...times, lossCauses[loss.cause]];
}

function account({ account: events }, summary) {
  if (!events) return h('span.muted', 'not counted');
  const until = events.complete_until;
  const when = until && `${day(until) === day(summary.time) ? '' : `${day(until)} `}${clock(until).slice(0, 5)}`;
  return h('div.account',
    until ? `Complete up to ${when}${events.lost > 0 ? ', but for the lost' : ''}` : 'Not yet complete',
    h('small', `${count(events.found)} found: ${count(events.stored)} stored, ${count(events.on_the_way)} on the way, `,
      h(events.lost > 0 ? 'b' : 'span', `${count(events.lost)} lost`)));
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
    account(gateway, summary),
    lastContact(gateway.last_contact, summary),
    open > 0 ? h('a', { href: link('events', { gateway: gateway.gateway, open: true }) }, h('b', count(open))) : String(open ?? '–'),
    gateway.events_waiting == null ? '–' : count(gateway.events_waiting),
    [gateway.version ?? '–', gateway.tree && h('small', `tree ${gateway.tree}`)],
    gateway.certificate_expires ? day(gateway.certificate_expires) : '–',
  ];
}
