// The catalogue's search box: a combobox that works by keyboard and by pointer.

import { html } from "./dom.js";

const folded = (text) => text.toLowerCase().replace(/[\s_-]/g, "");

function rank(entry, query) {
  const names = [entry.name, ...entry.aliases].map(folded);
  const tests = [
    names.includes(query),
    names.some((name) => name.startsWith(query)),
    names.some((name) => name.includes(query)),
    folded(entry.summary).includes(query),
  ];
  return tests.indexOf(true);
}

export function attachSearch(input, list, entries, { current, choose }) {
  let matches = [];
  let active = 0;

  function show(open) {
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    input.setAttribute("aria-activedescendant", open ? `match-${active}` : "");
    [...list.children].forEach((item, index) =>
      item.setAttribute("aria-selected", index === active),
    );
    if (open) list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function pick(name) {
    show(false);
    choose(name);
  }

  function search(text) {
    const query = folded(text);
    matches = entries
      .filter((entry) => rank(entry, query) >= 0)
      .sort((a, b) => rank(a, query) - rank(b, query));
    active = query ? 0 : matches.findIndex((entry) => entry.name === current());
    list.replaceChildren(
      ...matches.map(({ name, summary }, index) =>
        html(
          "li",
          { id: `match-${index}`, role: "option", onclick: () => pick(name) },
          name,
          html("small", {}, summary.replaceAll("`", "")),
        ),
      ),
    );
    if (!matches.length)
      list.append(html("li", {}, "Nothing matches. Press Enter for the nearest names."));
    show(true);
  }

  list.tabIndex = -1;
  list.onmousedown = (event) => event.preventDefault();
  input.onfocus = () => input.select();
  input.onclick = () => search("");
  input.oninput = () => search(input.value);
  input.onblur = () => {
    input.value = current();
    show(false);
  };
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && list.hidden) search("");
    else if (step && matches.length) {
      active = (active + step + matches.length) % matches.length;
      show(true);
    } else if (event.key === "Enter" && !list.hidden) pick(matches[active]?.name ?? input.value);
    else if (event.key === "Escape") input.onblur();
    else return;
    event.preventDefault();
  };
}
