// An administrator's say on who belongs to the fleet.
import { api, field, fill, h, link } from './dom.js';
import { count, plural } from './format.js';

export function expectForm(refreshNow) {
  const names = h('textarea', { name: 'gateways', rows: 3, required: true, spellcheck: 'false', autocapitalize: 'off' });
  const outcome = h('p', { role: 'status' });

  async function submit(submitted) {
    submitted.preventDefault();
    try {
      const gateways = names.value.split(/[\s,;]+/).filter(Boolean);
      const { done, left } = await api('gateways/expect', { method: 'POST', body: { gateways } });
      fill(outcome, `Added ${plural(done.length, 'gateway')}.`, left.length > 0 && ` Already in the fleet: ${count(left.length)}.`);
      names.value = '';
      refreshNow();
    } catch (error) {
      fill(outcome, h('span.failure', error.message));
    }
  }

  return h('details.expect.needs-administrator', h('summary', 'Add expected gateways'),
    h('form.editor', { onsubmit: submit },
      field('Names, one to a line or with commas between. Each is listed until it connects or is retired.', names),
      h('button.primary', 'Add')),
    outcome);
}

/** `nameOf` gives the gateway that is shown. */
export function retireButton(nameOf, failure) {
  async function retire() {
    const gateway = nameOf();
    if (!confirm(`Retire ${gateway}? It leaves the fleet and keeps its events. If it sends anything again, it comes back.`)) return;
    try {
      await api('gateways/retire', { method: 'POST', body: { gateways: [gateway] } });
      location.hash = link('fleet');
    } catch (error) {
      failure.textContent = `Not retired. ${error.message}`;
    }
  }

  return h('button.needs-administrator', { type: 'button', name: 'retire', onclick: retire }, 'Retire…');
}
