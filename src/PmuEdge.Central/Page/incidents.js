import { api, empty, field, fill, h, link, queryString, table } from './dom.js';
import { labelChip, labelWords, place, plural, score, stamp, zone } from './format.js';
import { bind, gatewayInput, offerOptions, select, timeInput } from './filters.js';

const rowsShown = 12;

export function incidentsView() {
  let [filter, before] = [{}, null];
  const [list, label, download] = [h('div.stacked'), select('label'), h('a.button', 'Export CSV')];
  const form = h('form.bar', field('Gateway', gatewayInput()), field('Label', label),
    field('Least gateways', h('input', { name: 'min_gateways', type: 'number', min: 2, placeholder: '2' })),
    field(`From (${zone})`, timeInput('from')), field(`To (${zone})`, timeInput('to')), download);
  const showFields = bind(form, changed => { location.hash = link('incidents', { ...filter, ...changed }); });
  const element = h('div.page',
    h('div', h('h1', 'Incidents'), h('p.muted', 'Events that several gateways saw within about a second, ranked by onset and then by size. '
      + 'The order is a hint, not a fault location. Events from unlocked clocks, and false alarms, are left out.')),
    form, list);

  function navigate(parameters) {
    filter = Object.fromEntries(['gateway', 'label', 'min_gateways', 'from', 'to'].map(name => [name, parameters[name]]));
    ({ before } = parameters);
    showFields(filter);
    download.href = `api/export/incidents.csv?${queryString(filter)}`;
  }

  async function refresh() {
    const [{ incidents, next }, { labels }] = await Promise.all([api('incidents', { ...filter, to: before ?? filter.to }), api('labels')]);
    offerOptions(label, labels.map(one => one.label), filter.label, labelWords);
    const none = queryString(filter) ? 'No incident fits these filters.' : 'No two gateways have seen the same disturbance.';
    fill(list,
      incidents.map(incident => h('div.card', incidentCard(incident))),
      incidents.length === 0 && empty(next ? `None back to ${stamp(next)}.` : none),
      h('div.pager',
        before && h('a', { href: link('incidents', filter) }, 'Newest'),
        next && h('a', { href: link('incidents', { ...filter, before: next }) }, 'Older')));
  }

  return { element, refresh, navigate };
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
    h('h2', current ? `Part of an incident at ${gateways}` : `${stamp(incident.time)} · ${gateways}`),
    h('p.hint', h('b', 'Hint: '), incident.hint),
    table(['Station', 'Gateway', 'Label', 'Onset#', movedTitle, 'Score#'], rows.slice(0, rowsShown), 'ranking'),
    rows.length > rowsShown && h('p.muted', `And ${plural(rows.length - rowsShown, 'later event')}.`));
}
