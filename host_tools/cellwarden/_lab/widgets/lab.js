// What must happen in the browser: drawing patches, showing a term's meaning, and storing progress.
const lab = (() => {
  const narrow = matchMedia("(max-width: 760px), (max-height: 500px)");
  const PROGRESS = "cellwarden-lab/progress/";
  const pieces = {};

  // Nodes are changed and not replaced, so that the focus, a hover and an animation carry on.
  function morph(old, wanted) {
    const nodes = [...wanted.childNodes];
    nodes.forEach((node, place) => {
      const present = old.childNodes[place];
      if (!present) old.append(node);
      else if (present.nodeName !== node.nodeName) present.replaceWith(node);
      else if (present.isEqualNode(node)) return;
      else if (!node.attributes) present.nodeValue = node.nodeValue;
      else {
        for (const name of present.getAttributeNames()) if (!node.hasAttribute(name)) present.removeAttribute(name);
        for (const { name, value } of node.attributes) if (present.getAttribute(name) !== value) present.setAttribute(name, value);
        morph(present, node);
      }
    });
    while (old.childNodes.length > nodes.length) old.lastChild.remove();
  }

  const tip = Object.assign(document.createElement("div"), { id: "tip", role: "tooltip" });
  let explained = null;

  function explain(term) {
    explained?.removeAttribute("aria-describedby");
    const meaning = term && document.querySelector(`[data-means="${CSS.escape(term.dataset.term)}"]`);
    explained = meaning ? term : null;
    if (!meaning) return tip.remove();
    if (!tip.firstChild?.isEqualNode(meaning)) tip.replaceChildren(meaning.cloneNode(true));
    if (!tip.isConnected) document.body.append(tip);
    term.setAttribute("aria-describedby", tip.id);
    const { left, top, bottom, width } = term.getBoundingClientRect();
    const { offsetWidth: tipWidth, offsetHeight: tipHeight } = tip;
    tip.style.left = `${Math.max(6, Math.min(innerWidth - tipWidth - 6, left + (width - tipWidth) / 2))}px`;
    tip.style.top = `${bottom + tipHeight + 12 < innerHeight ? bottom + 6 : top - tipHeight - 6}px`;
  }

  const termOf = (element) => element?.closest?.("[data-term]");
  addEventListener("pointerover", (event) => {
    // The chart scrolls under a resting mouse, which must not close what the keyboard opened.
    if (termOf(event.target) || explained !== document.activeElement) explain(termOf(event.target));
  });
  for (const name of ["pointerdown", "focusin"]) addEventListener(name, (event) => explain(termOf(event.target)));
  addEventListener("keydown", (event) => event.key === "Escape" && explain(null));

  // Without this, a file dropped beside the box would replace the page.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    const input = document.querySelector(".q-uploader input");
    if (!input || event.target.closest(".q-uploader")) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });

  // A browser may forbid storage. The lessons then work, and are forgotten at a reload.
  function withStorage(action) {
    try {
      return action(localStorage);
    } catch {
      return null;
    }
  }

  // Another tab may have got further in the same lesson, and the record must not lose that.
  function merged(oldText, newText) {
    const progress = JSON.parse(newText);
    try {
      const old = JSON.parse(oldText);
      progress.first_answers = { ...progress.first_answers, ...old.first_answers };
      progress.most_steps = Math.max(progress.most_steps, old.most_steps || 0);
      progress.completed = old.completed || progress.completed;
    } catch {
      // Nothing readable was stored.
    }
    return JSON.stringify(progress);
  }

  // The next step's button appears under the pointer, so a double click would skip that step.
  addEventListener("click", (event) => event.detail > 1 && event.target.closest(".guide .buttons") && event.stopPropagation(), true);

  return {
    draw(patches) {
      for (const [name, patch] of Object.entries(patches)) {
        pieces[name] = patch.flatMap((each) =>
          Array.isArray(each) ? pieces[name].slice(...each) : typeof each === "number" ? patch[each] : each,
        );
        const wanted = Object.assign(document.createElement("template"), { innerHTML: pieces[name].join("") });
        morph(document.querySelector(`[data-region=${name}]`), wanted.content);
      }
      if (explained) explain(explained.isConnected ? termOf(explained) : null);
      return narrow.matches;
    },

    showStep(link, controls) {
      history.replaceState(null, "", link || location.pathname);
      document.body.dataset.use = controls.join(" ");
      // Once the page has its new buttons and controls.
      setTimeout(() => {
        const guide = document.querySelector(".guide");
        guide.scrollTop = 0;
        // The button that had the focus has gone.
        if (link && document.activeElement === document.body) guide.querySelector(".lesson").focus({ preventScroll: true });
        const control = controls.length && document.querySelector(`.controls [data-control=${controls[0]}]`);
        if (!control) return;
        const covered = getComputedStyle(guide).position === "sticky" ? guide : document.querySelector(".bar");
        control.style.scrollMargin = narrow.matches ? `${covered.getBoundingClientRect().bottom + 8}px 0 8px` : "8px";
        control.scrollIntoView({ block: "nearest" });
      }, 150);
    },

    stored: (names) => withStorage((storage) => names.map((name) => storage.getItem(PROGRESS + name))),
    store: (name, text) =>
      withStorage((storage) => storage.setItem(PROGRESS + name, merged(storage.getItem(PROGRESS + name), text))),
    forget: () =>
      withStorage((storage) => {
        for (const key of Object.keys(storage)) if (key.startsWith(PROGRESS)) storage.removeItem(key);
      }),
  };
})();
