// Every text enters the page as a text node, so none can become markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export const hint = (text) => el('p', 'hint', text);

export const chips = (names) => el('div', 'chips', ...names.map((name) => el('span', 'chip', name)));

export function table(headings, rows) {
  const row = (tag, cells) => el('tr', '', ...cells.map((cell) => el(tag, '', cell)));
  return el('table', '', el('thead', '', row('th', headings)), el('tbody', '', ...rows.map((cells) => row('td', cells))));
}

/** Each part has a name, which is also its colour, a value and a text. */
export function bar(parts, whole) {
  return el('div', 'bar', ...parts.filter((part) => part.value > 0).map((part) => {
    const segment = el('span', part.name.toLowerCase());
    segment.style.width = `${100 * part.value / whole}%`;
    return segment;
  }));
}

export function legend(parts) {
  return el('ul', 'legend', ...parts.map((part) => el('li', part.name.toLowerCase(), part.name, el('b', '', part.text))));
}

/** Leaves the page alone if nothing has changed, so that a selection stays. */
export function show(id, ...children) {
  const target = byId(id);
  const next = target.cloneNode(false);
  next.append(...children);
  if (!target.isEqualNode(next)) target.replaceChildren(...next.childNodes);
}

export function download(name, text) {
  const link = el('a');
  link.download = name;
  link.href = URL.createObjectURL(new Blob([text], { type: 'text/csv' }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
