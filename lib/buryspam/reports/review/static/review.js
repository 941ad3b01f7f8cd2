// Mail is hostile text. It reaches the page only as text nodes, never as markup.

const $ = (id) => document.getElementById(id);
const state = { view: "ask", messages: [], selected: null, answers: [], toastTimer: 0 };

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

async function api(path, body) {
  const request = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, request).catch(() => {
    throw new Error("No answer. Is buryspam --review still running?");
  });
  const result = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error(result.error);
  return result;
}

// Actions run in turn, so that quick key presses reach the messages they were meant for.
let queue = Promise.resolve();
function enqueue(action) {
  queue = queue.then(action).catch((error) => toast(error.message));
}

function toast(text, canUndo = false) {
  $("toast-text").textContent = text;
  $("undo").hidden = !canUndo;
  $("toast").hidden = false;
  clearTimeout(state.toastTimer);
  state.toastTimer = setTimeout(() => ($("toast").hidden = true), 10000);
}

// The list of messages

function shown() {
  return state.messages.filter((message) => state.view === "all" || message.ask);
}

async function loadMessages(query = "") {
  const { share, budget, messages } = await api(`messages${query}`);
  $("share").value = +(100 * share).toFixed(2);
  $("budget").value = budget;
  state.messages = messages;
  await showView(state.view);
}

function badge({ correction, misfiled_as, status, probability }) {
  if (correction) return element("span", `badge answered ${correction}`, `✓ ${correction}`);
  if (misfiled_as) return element("span", "badge unsure", "misfiled?");
  return element("span", `badge ${status}`, `${status} ${probability.toFixed(2)}`);
}

function row(message) {
  const date = message.time ? new Date(1000 * message.time).toLocaleDateString([], { dateStyle: "medium" }) : "";
  const button = element(
    "button",
    "",
    element("span", "sender", message.sender || "(no sender)"),
    badge(message),
    element("span", "subject", message.subject || "(no subject)"),
    element("span", "where", `${message.folder} · ${date}`),
  );
  button.setAttribute("aria-current", message === state.selected);
  button.onclick = () => {
    document.body.classList.add("reading");
    enqueue(() => select(message));
  };
  return element("li", "", button);
}

function drawMessages() {
  $("messages").replaceChildren(...shown().map(row));
  $("no-messages").hidden = shown().length > 0;
  $("no-messages").textContent = state.view === "ask" ? "Nothing is worth asking about." : "There is no mail.";
  $("open-count").textContent = state.messages.filter((message) => message.ask && !message.correction).length;
  $("messages").querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
}

async function select(message) {
  state.selected = message ?? null;
  drawMessages();
  drawDetail(message && (await api(`messages/${message.id}`)));
}

function neighbour(step) {
  return shown()[shown().indexOf(state.selected) + step] ?? state.selected;
}

// One message

const LISTS = { allow: "the allow list has ", block: "the block list has " };
const side = (clue) => (clue.log_odds > 0 ? "spam" : "ham");

function summaryLine(line) {
  return element(
    "li",
    "",
    element("span", "topic", line.heading ?? line.topic),
    element("span", `badge ${side(line)}`, side(line) === "spam" ? "looks like spam" : "looks good"),
    element("span", "share", `${Math.round(100 * line.share)}%`),
    element("span", "examples", line.examples.join(", ")),
  );
}

function chip(clue) {
  const weight = `${clue.log_odds > 0 ? "+" : "−"}${Math.abs(clue.log_odds).toFixed(2)}`;
  const node = element("li", side(clue), clue.label, element("small", "", weight));
  node.title = `${clue.word}: ${clue.good} in good mail, ${clue.bad} in spam`;
  return node;
}

function marked(text, clues) {
  const sides = new Map(clues.map((clue) => [clue.word, side(clue)]));
  return text.split(/([\p{L}\p{M}\p{N}$'-]+)/u).map((piece) => {
    const kind = sides.get(piece) ?? sides.get(piece.toLowerCase());
    return kind ? element("mark", kind, piece) : piece;
  });
}

function misfiling(message) {
  if (!message?.misfiled_as || message.correction) return "";
  const [learned, likelier] = message.misfiled_as === "spam" ? ["spam", "good mail"] : ["good mail", "spam"];
  return `This lies in ${message.folder} and is learned as ${learned}, but the rest of your mail makes it look like ${likelier}. Which is it?`;
}

function drawDetail(detail) {
  $("detail").hidden = !detail;
  if (!detail) return;
  $("subject").textContent = detail.subject || "(no subject)";
  $("sender").textContent = detail.sender;
  $("status").textContent = detail.status;
  $("status").className = `badge ${detail.status}`;
  $("gauge").value = detail.probability;
  $("probability").textContent = `probability of spam ${detail.probability.toFixed(6)}`;
  $("reason").textContent = `Reason: ${LISTS[detail.reason] ?? ""}${detail.because}`;
  $("misfiled").textContent = misfiling(state.selected);
  $("evidence").hidden = !detail.clues.length;
  $("summary").replaceChildren(...detail.summary.map(summaryLine));
  $("caveat").textContent = detail.summary.flatMap((line) => line.note ?? []).join(" ");
  $("clues").replaceChildren(...detail.clues.map(chip));
  $("text").replaceChildren(...marked(detail.text, detail.clues));
  $("detail").scrollTop = 0;
}

async function record(message, label) {
  const result = await api(`messages/${message.id}`, { label });
  Object.assign(message, { correction: label, status: result.status, probability: result.probability });
  return result;
}

async function answer(label) {
  const message = state.selected;
  if (!message) return;
  const before = message.correction;
  const { in_effect } = await record(message, label);
  state.answers.push({ message, before });
  await select(neighbour(1));
  toast(`Learned as ${label === "spam" ? "spam" : "not spam"}${in_effect ? "" : ", from the next --init"}.`, true);
}

async function undo() {
  const last = state.answers.at(-1);
  if (!last) return toast("There is nothing to undo.");
  await record(last.message, last.before);
  state.answers.pop();
  if (state.selected) await select(last.message);
  toast("Undone.", state.answers.length > 0);
}

// The sender lists

function entry({ address, list, origin }) {
  const remove = element("button", "", "Remove");
  remove.hidden = list === "site-block";
  remove.onclick = () => enqueue(async () => drawLists(await api("lists", { address, list: null })));
  const kind = element("span", `badge ${list === "allow" ? "ham" : "spam"}`, list);
  return element("li", "", kind, element("span", "address", address, element("small", "", origin)), remove);
}

function drawLists(entries) {
  $("entries").replaceChildren(...entries.map(entry));
  $("no-entries").hidden = entries.length > 0;
}

// Views and controls

async function showView(view) {
  state.view = document.body.dataset.view = view;
  document.body.classList.remove("reading");
  for (const tab of document.querySelectorAll("nav button")) tab.setAttribute("aria-current", tab.dataset.view === view);
  await select(view === "ask" || view === "all" ? shown()[0] : null);
  if (view === "lists") drawLists(await api("lists"));
}

function onSubmit(id, action) {
  $(id).onsubmit = (event) => {
    event.preventDefault();
    enqueue(() => action(event.submitter));
  };
}

const loadWithQuota = () => loadMessages(`?review_share=${$("share").value / 100}&review_budget=${$("budget").value}`);
const keys = {
  j: () => select(neighbour(1)),
  k: () => select(neighbour(-1)),
  s: () => answer("spam"),
  h: () => answer("ham"),
  u: undo,
};

document.onkeydown = (event) => {
  const isForPage = !(event.target.matches("input, textarea") || event.ctrlKey || event.metaKey || event.altKey);
  if (isForPage && !event.repeat && (state.view === "ask" || state.view === "all") && keys[event.key]) {
    enqueue(keys[event.key]);
  }
};
for (const tab of document.querySelectorAll("nav button")) tab.onclick = () => enqueue(() => showView(tab.dataset.view));
$("is-spam").onclick = () => enqueue(keys.s);
$("is-ham").onclick = () => enqueue(keys.h);
$("undo").onclick = () => enqueue(undo);
$("back").onclick = () => document.body.classList.remove("reading");
$("quota").onchange = () => $("quota").reportValidity() && enqueue(loadWithQuota);
onSubmit("paste", async () => drawDetail(await api("judge", { text: $("pasted").value })));
onSubmit("listing", async (button) => {
  drawLists(await api("lists", { address: $("address").value, list: button.value }));
  $("address").value = "";
});

enqueue(loadMessages.bind(null, ""));
