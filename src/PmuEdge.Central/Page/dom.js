// Everything on the page is built here, from nodes and never from markup, so that outside text stays text.

/** h('td.number', {title: 'x'}, 'text', child). The attributes are optional; children that are null or false are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (name === 'class') element.classList.add(value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : value);
  }
  element.append(...nodes(children));
  return element;
}

const nodes = children => children.flat(Infinity).filter(child => child != null && child !== false);

/** Replaces an element's children only where they differ, so that a live update leaves focus, hover and selected text alone. */
export function fill(element, ...children) {
  const fresh = h('div', null, ...children);
  const patch = (old, next) => {
    const [olds, nexts] = [[...old.childNodes], [...next.childNodes]];
    nexts.forEach((node, i) => {
      if (!olds[i]) old.append(node);
      else if (!olds[i].cloneNode().isEqualNode(node.cloneNode())) olds[i].replaceWith(node);
      else if (!olds[i].isEqualNode(node)) patch(olds[i], node);
    });
    olds.slice(nexts.length).forEach(node => node.remove());
  };
  patch(element, fresh);
}

/** Columns are titles; one that ends in # holds numbers. On a phone, a table with the class "stack" shows each row as a card. */
export function table(columns, rows, kind = 'stack') {
  const cell = (tag, column, content) =>
    h(column.endsWith('#') ? `${tag}.number` : tag, { 'data-title': column.replace(/#$/, '') }, content);
  return h(`table.${kind}`,
    h('thead', h('tr', columns.map(column => cell('th', column, column.replace(/#$/, ''))))),
    h('tbody', rows.map(row => h('tr', row.map((content, i) => cell('td', columns[i], content))))));
}

export const empty = text => h('p.empty', text);

export const field = (title, control) => h('label.field', h('span', title), control);

export function link(view, parameters = {}) {
  const query = queryString(parameters);
  return `#/${view}${query && '?'}${query}`;
}

export const queryString = parameters =>
  new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== '')).toString();

export async function api(path, { method = 'GET', body, ...parameters } = {}) {
  // Relative, to work under any path behind a proxy; and from the origin, because fetch refuses a URL that holds a password.
  const response = await fetch(new URL(`api/${path}?${queryString(parameters)}`, location.origin + location.pathname), {
    method,
    headers: body ? { 'Content-Type': 'application/json' } : {},
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(15_000),
  }).catch(() => { throw new Error('No answer from pmuedge-central. What you see may be out of date.'); });
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  throw new Error(answer?.error ?? `The server answered ${response.status}. What you see may be out of date.`);
}
