import { api, empty, field, fill, h, link, table } from './dom.js';
import { clock, count, day, duration, lasted, led, offset, plural, stamp } from './format.js';
import { expectForm, retireButton } from './roster.js';
import { legend, stateKind, stateWords, strips, swatch } from './watching.js';

const pageSize = 50;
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
  let parameters = {};
  const search = h('input', { type: 'search', oninput: () => go({ search: search.value.trim() }) });
  const go = changes => location.replace(link('fleet', { ...parameters, offset: null, ...changes }));
  const [heading, totals, failure] = [h('h1'), h('p.muted'), h('p.failure', { role: 'alert' })];
  const [tabs, list, pager, history] = [h('div.tabs'), h('div.card.fleet'), h('div.pager'), h('div.stacked')];
  const [setAside, unwatched, lost] = [h('section.set-aside'), h('section.unwatched'), h('section.losses')];
  const [finder, expect, retire] = [field('Find a gateway or station', search), expectForm(refreshNow), retireButton(chosen, failure)];
  const events = h('a.button', 'Its events');
  const actions = h('div.actions', events, retire);
  const title = h('div.title', h('div', heading, totals), finder, actions);
  const element = h('div.page', title, failure, tabs, expect, list, pager, history, lost, unwatched, setAside);

  function chosen() {
    return parameters.gateway;
  }

  function navigate(next) {
    if (next.gateway !== parameters.gateway || next.offset !== parameters.offset) scrollTo(0, 0);
    parameters = next;
    if (document.activeElement !== search) search.value = next.search ?? '';
    for (const part of [finder, tabs, expect, pager]) part.hidden = Boolean(next.gateway);
    actions.hidden = !next.gateway;
    events.href = link('events', { gateway: next.gateway });
    failure.textContent = '';
    fill(heading, next.gateway ?? 'Fleet');
  }

  function tab(words, number, filter) {
    const isCurrent = filter.state === parameters.state && filter.severity === parameters.severity;
    const href = link('fleet', { search: parameters.search, ...filter });
    return (number > 0 || isCurrent) && h('a', { href, 'aria-current': isCurrent }, words, h('b', count(number)));
  }

  async function refresh(summary) {
    const asked = parameters;
    const { gateway, search: text, state, severity } = asked;
    const first = Math.max(Number.parseInt(asked.offset, 10) || 0, 0);
    const [{ gateways, found, states }, { messages }, { spans }, { losses }, past] = await Promise.all([
      api('gateways', { brief: true, gateway, search: text, state, severity, offset: first, limit: pageSize }),
      gateway ? { messages: [] } : api('set-aside', { limit: 20 }),
      api('unwatched', { gateway, min_seconds: 10, limit: 20 }), api('losses', { gateway, limit: 20 }),
      gateway && Promise.all([api('watching', { gateway, hours: 24 }), api('states', { gateway, limit: 100 })]),
    ]);
    if (asked !== parameters) return;
    const inTrouble = summary.gateways_in_trouble;
    retire.hidden = found === 0;
    fill(totals, gateway
      ? h('a', { href: link('fleet') }, '← The whole fleet')
      : `${plural(summary.gateways, 'gateway')}, ${inTrouble > 0 ? count(inTrouble) : 'none'} in trouble. Trouble is listed first.`);
    fill(tabs, summary.gateways > 0 && [
      tab('all', summary.gateways, {}), tab('in trouble', inTrouble, { severity: 'trouble' }),
      Object.keys(states).sort().map(name => tab(stateWords(name), states[name], { state: name })),
    ]);
    const none = summary.gateways > 0 ? 'No gateway fits.' : 'No gateway has been heard from yet.';
    fill(list, gateways.length > 0
      ? table(columns, gateways.map(one => row(one, summary)))
      : empty(gateway ? 'It is not in the fleet. It may have been retired.' : none));
    fill(pager, (found > pageSize || first > 0) && [
      h('span.muted', `${count(first + 1)} to ${count(first + gateways.length)} of ${count(found)}`),
      first > 0 && h('a', { href: link('fleet', { ...asked, offset: Math.max(first - pageSize, 0) }) }, 'Previous'),
      first + pageSize < found && h('a', { href: link('fleet', { ...asked, offset: first + pageSize }) }, 'Next'),
    ]);
    fill(history, past && historyCards(...past));
    fill(lost, losses.length > 0 && [
      h('h2', 'Events lost'),
      h('p.muted', 'These were found, and can no longer be had. The latest are shown; ',
        h('a', { href: 'api/losses?limit=1000' }, 'earlier losses'), ' are kept too.'),
      h('div.card', table(['Gateway', 'Events#', 'Numbers', 'From', 'To', 'Why'], losses.map(lossRow))),
    ]);
    fill(unwatched, spans.length > 0 && [
      h('h2', 'Not watched'),
      h('p.muted', 'An event in these spans may have been missed. These are the latest of 10 s or more; ',
        h('a', { href: 'api/unwatched' }, 'shorter ones'), ' are kept too.'),
      h('div.card', table(['Gateway', 'Line', 'From', 'To', 'Blind for', 'Why'], spans.map(spanRow))),
    ]);
    fill(setAside, messages.length > 0 && [
      h('h2', 'Messages set aside'),
      h('p.muted', `${plural(summary.set_aside, 'message')} could not be used. These are the latest; `,
        h('a', { href: 'api/set-aside' }, 'their payloads'), ' are kept.'),
      h('div.card', table(['Topic', 'Received', 'Why'],
        messages.map(message => [message.topic, stamp(message.received), message.detail]))),
    ]);
  }

  return { element, navigate, refresh };
}

function historyCards(page, { states }) {
  const stateRow = ({ state, from, to }, i) => [
    h('span', swatch(stateKind(state)), stateWords(state)), stamp(from), i === 0 ? 'now' : stamp(to),
    lasted((Date.parse(to) - Date.parse(from)) / 1000),
  ];
  return [
    h('section.card', h('div.title', h('h2', 'The last 24 hours'), legend()), h('div.watches.single', strips(page))),
    h('section.card.states', h('h2', 'Its latest states'),
      states.length > 0 ? table(['State', 'From', 'To', 'For#'], states.map(stateRow)) : empty('None has been recorded.')),
  ];
}

function spanRow(span) {
  const times = [span.from, span.to].map(stamp);
  const why = Object.hasOwn(causes, span.cause) ? causes[span.cause] : span.cause;
  return [span.gateway, `${span.station}/${span.line}`, ...times, duration(span.seconds * 1000), why];
}

function lossRow(loss) {
  const times = [loss.from, loss.to].map(time => (time ? stamp(time) : 'not known'));
  const numbers = loss.events === 1 ? `${loss.first}` : `${loss.first} to ${loss.last}`;
  return [loss.gateway, count(loss.events), numbers, ...times, lossCauses[loss.cause]];
}

function account({ account: events }, summary) {
  if (!events) return h('span.muted', 'not counted');
  const until = events.complete_until;
  const when = until && `${day(until) === day(summary.time) ? '' : `${day(until)} `}${clock(until).slice(0, 5)} ${offset(until)}`;
  return h('div.account',
    until ? `Complete up to ${when}${events.lost > 0 ? ', but for the lost' : ''}` : 'Not yet complete',
    h('small', `${count(events.found)} found: ${count(events.stored)} stored, ${count(events.on_the_way)} on the way, `,
      h(events.lost > 0 ? 'b' : 'span', `${count(events.lost)} lost`)));
}

function lastContact(time, summary) {
  if (!time) return 'not known';
  const age = duration(Date.parse(summary.time) - Date.parse(time));
  return h('span', { title: stamp(time) }, `${age} ago`);
}

function row(gateway, summary) {
  const name = h('a', { href: link('fleet', { gateway: gateway.gateway }) }, h('b', gateway.gateway));

  // "All is well" must not head a gateway that is in trouble.
  const isWellButForProblems = gateway.state === 'ok' && gateway.severity === 'trouble';
  const [headline, ...notes] = [...(isWellButForProblems ? [] : [gateway.meaning]), ...gateway.problems, ...gateway.notes];
  if (gateway.events_summed > 0) notes.push(`${plural(gateway.events_summed, 'event')} summed up in storms since it started.`);
  const open = gateway.open_disturbances;
  return [
    [name, gateway.station && h('small', gateway.station)],
    h('div.state', { 'data-severity': gateway.severity }, led(gateway), h('div', headline, notes.map(note => h('small', note)))),
    account(gateway, summary),
    gateway.state === 'expected' ? 'never' : lastContact(gateway.last_contact, summary),
    open > 0 ? h('a', { href: link('events', { gateway: gateway.gateway, open: true }) }, h('b', count(open))) : String(open ?? '–'),
    gateway.events_waiting == null ? '–' : count(gateway.events_waiting),
    [gateway.version ?? '–', gateway.tree && h('small', `tree ${gateway.tree}`)],
    gateway.certificate_expires ? day(gateway.certificate_expires) : '–',
  ];
}
