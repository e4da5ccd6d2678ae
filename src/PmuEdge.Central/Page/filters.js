// Forms whose fields are the address's parameters.
import { api, fill, h } from './dom.js';
import { fromField, toField } from './format.js';

export const select = (name, ...options) => h('select', { name }, options.map(([value, text]) => h('option', { value }, text)));

export const timeInput = name => h('input', { name, type: 'datetime-local', max: '9999-12-31T23:59' });

/** A fleet is too large for a list, so this suggests the names that fit what has been typed. */
export function gatewayInput() {
  const names = h('datalist', { id: 'gateway-names' });
  const input = h('input', {
    name: 'gateway', type: 'search', list: names.id, placeholder: 'All', autocomplete: 'off', onfocus: suggest, oninput: suggest,
  });

  async function suggest() {
    const search = input.value;
    const answer = await api('gateways', { brief: true, search, limit: 20 }).catch(() => null);
    if (answer && search === input.value) fill(names, answer.gateways.map(one => h('option', { value: one.gateway }, one.station)));
  }

  return h('span.suggested', input, names);
}

/** `go` gets the parameter that has changed. Returns the function that shows the parameters in the form. */
export function bind(form, go) {
  const isTime = control => control.type === 'datetime-local';
  const send = ({ target }) => go({ [target.name]: isTime(target) ? fromField(target.value) : target.value.trim() });
  form.addEventListener('change', send);
  form.addEventListener('input', typed => typed.target.type === 'search' && typed.target.value === '' && send(typed));
  form.addEventListener('submit', submitted => submitted.preventDefault());
  return parameters => {
    for (const control of form.querySelectorAll('[name]')) {
      const given = parameters[control.name] ?? '';
      const value = isTime(control) ? toField(given) : given;
      if (control.value !== value) control.value = value;
    }
  };
}

/** Keeps a select's options current. The chosen one stays on offer even when the server no longer knows it. */
export function offerOptions(control, values, chosen, words = value => value) {
  const all = [...new Set([...values, chosen])].filter(Boolean).sort((a, b) => a.localeCompare(b));
  fill(control, h('option', { value: '' }, 'All'), all.map(value => h('option', { value }, words(value))));
  if (control.value !== (chosen ?? '')) control.value = chosen ?? '';
}
