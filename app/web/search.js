// The catalogue's names under the Distribution box. They are offers: what is typed stays as it is
// until one is picked.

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

export function attachSearch(input, list, entries) {
  let matches = [];
  let active = -1;

  function show(open) {
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    input.setAttribute("aria-activedescendant", open && active >= 0 ? `match-${active}` : "");
    [...list.children].forEach((item, index) =>
      item.setAttribute("aria-selected", index === active),
    );
    if (open) list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function pick(name) {
    input.value = name;
    show(false);
    input.form.requestSubmit();
  }

  function search(text) {
    const query = folded(text);
    matches = entries
      .filter((entry) => /^\w*$/.test(query) && rank(entry, query) >= 0)
      .sort((a, b) => rank(a, query) - rank(b, query));
    active = -1;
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
    show(matches.length > 0);
  }

  // With a whole name in the box, the list is for browsing the others.
  function browse() {
    search(entries.some(({ name }) => name === input.value) ? "" : input.value);
  }

  list.tabIndex = -1;
  list.onmousedown = (event) => event.preventDefault();
  input.onclick = browse;
  input.oninput = () => search(input.value);
  input.onblur = () => show(false);
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      if (list.hidden) browse();
      if (!matches.length) return;
      active = active < 0 && step < 0 ? 0 : active;
      active = (active + step + matches.length) % matches.length;
      show(true);
    } else if (event.key === "Enter" && !list.hidden && active >= 0) {
      event.preventDefault();
      pick(matches[active].name);
    } else if (event.key === "Enter" || event.key === "Escape") show(false);
  };
}
