import { api, empty, fill, h, link, table } from './dom.js';
import { clock, day, labelChip, place, plural, score } from './format.js';

const rowsShown = 12;

export function incidentsView() {
  let to;
  const list = h('div.stacked');
  const element = h('div.page', h('h1', 'Incidents'),
    h('p.muted', 'Events that several gateways saw within about a second, ranked by onset and then by size. '
      + 'The order is a hint, not a fault location. Events from unlocked clocks, and false alarms, are left out.'),
    list);

  async function refresh() {
    const { incidents, next } = await api('incidents', { to });
    fill(list,
      incidents.map(incident => h('div.card', incidentCard(incident))),
      incidents.length === 0 && empty(next ? 'None in this stretch of time.' : 'No two gateways have seen the same disturbance.'),
      h('div.pager',
        to && h('a', { href: link('incidents') }, 'Newest'),
        next && h('a', { href: link('incidents', { to: next }) }, 'Older')));
  }

  return { element, refresh, navigate: parameters => { ({ to } = parameters); } };
}

/** The event numbered `current`, if any, is the one whose page this is on. */
export function incidentCard(incident, current) {
  const [movedTitle, moved] = incident.sized_by === 'frequency'
    ? ['Frequency moved#', event => `${(event.frequency_change_hz * 1000).toFixed(0)} mHz`]
    : ['Voltage moved#', event => (event.voltage_change == null ? '–' : `${(event.voltage_change * 100).toFixed(2)} %`)];
  function station(event) {
    if (event.number === current) return h('b', place(event));
    return h('a', { href: link('events', { event: event.number }) }, place(event));
  }
  const onset = event => [
    `+${Date.parse(event.time) - Date.parse(incident.time)} ms`,
    event.time_quality === 'unknown' && h('small', 'clock not vouched for'),
  ];
  const rows = incident.events.map((event, rank) => [
    [`${rank + 1}. `, station(event)],
    event.gateway,
    labelChip(event.label),
    onset(event),
    moved(event),
    score(event.score),
  ]);
  const gateways = plural(incident.gateways, 'gateway');
  return h('div.incident',
    h('h2', current ? `Part of an incident at ${gateways}` : `${day(incident.time)} ${clock(incident.time)} UTC · ${gateways}`),
    h('p.hint', h('b', 'Hint: '), incident.hint),
    table(['Station', 'Gateway', 'Label', 'Onset#', movedTitle, 'Score#'], rows.slice(0, rowsShown), 'ranking'),
    rows.length > rowsShown && h('p.muted', `And ${plural(rows.length - rowsShown, 'later event')}.`));
}
