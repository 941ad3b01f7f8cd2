// Mail is hostile text. It reaches the page only as text nodes, never as markup.

const SETTLING_MS = 500; // As long as a double click can take.
const PING_MS = 2000;
const PING_PATIENCE_MS = 4000;
const ROWS_AT_ONCE = 100;
const NO_ANSWER = "buryspam --review is not answering. Resume it, or start it again and open the address that it prints.";
const MAIL_VIEWS = ["review", "junk", "all", "answers"];

const $ = (id) => document.getElementById(id);
const phone = matchMedia("(max-width: 48rem)");
const state = {
  view: null,
  rows: [],
  rowsWanted: ROWS_AT_ONCE,
  chosenId: null, // Of the row that is marked.
  onScreen: null, // The message that an answer goes to. Only drawMessage sets it.
  justAnswered: null, // The message that the bar below offers to undo.
  largestPaste: Infinity,
};

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// The server

async function api(path, body, signal) {
  const response = await fetch(`api/${path}`, { method: body ? "POST" : "GET", body, signal }).catch(() => {
    throw new Error(NO_ANSWER);
  });
  if (response.status === 500) throw new Error("buryspam has failed. The terminal that runs it shows why.");
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function watchServer() {
  let fault = "";
  try {
    state.largestPaste = (await api("ping", null, AbortSignal.timeout(PING_PATIENCE_MS))).largest_paste;
  } catch (error) {
    fault = error.message;
  }
  if (fault !== $("notice").textContent) {
    $("notice").textContent = fault;
    $("notice").hidden = !fault;
    document.body.classList.toggle("offline", Boolean(fault));
  }
  setTimeout(watchServer, PING_MS);
}

// Jobs run in turn, so that a slow reply cannot overwrite a later one.

let queue = Promise.resolve();
let unsettledJobs = 0;

function countJobs(change) {
  unsettledJobs += change;
  document.body.classList.toggle("busy", unsettledJobs > 0);
}

function enqueue(job) {
  countJobs(+1);
  queue = queue
    .then(job)
    .catch((error) => tell(error.message, { failed: true }))
    .then(() => void setTimeout(countJobs, SETTLING_MS, -1));
}

// An act on something that the page shows is dropped unless that has been on screen long enough to be seen.
function act(job) {
  if (!unsettledJobs && $("notice").hidden) enqueue(job);
}

function tell(text, { failed = false, answered = null } = {}) {
  state.justAnswered = answered;
  $("outcome-text").textContent = text;
  $("outcome").hidden = !text || text === $("notice").textContent;
  $("outcome").classList.toggle("failed", failed);
  $("undo").hidden = !answered;
}

// The list of messages

function where({ folder, time }) {
  const day = time && new Date(1000 * time).toLocaleDateString([], { dateStyle: "medium" });
  return [folder, day].filter(Boolean).join(" · ");
}

function rowElement(row) {
  const button = element(
    "button",
    "",
    element("span", "sender", row.sender || "(no sender)"),
    element("span", "subject", row.subject || "(no subject)"),
    element("span", "where", where(row)),
    row.headline ? element("span", `badge ${row.tone}`, row.headline) : "",
  );
  button.dataset.id = row.id;
  button.onclick = () => enqueue(() => openMessage(row.id));
  return element("li", "", button);
}

async function loadRows() {
  const query = new URLSearchParams({ search: $("search").value, most: state.rowsWanted });
  const { rows, total, caption, questions } = await api(`views/${state.view}?${query}`);
  state.rows = rows;
  $("questions").textContent = questions || "";
  $("caption").textContent = caption;
  $("rows").replaceChildren(...rows.map(rowElement));
  $("more").hidden = rows.length === total;
  choose(state.chosenId);
}

function choose(id) {
  state.chosenId = id;
  const buttons = [...$("rows").querySelectorAll("button")];
  for (const button of buttons) button.setAttribute("aria-current", button.dataset.id === id);
  return buttons.find((button) => button.dataset.id === id);
}

function neighbourId(step) {
  return state.rows[state.rows.findIndex((row) => row.id === state.chosenId) + step]?.id;
}

// One message

const side = (clue) => (clue.log_odds > 0 ? "spam" : "ham");

function topicElement(topic) {
  return element(
    "li",
    "",
    element("span", "topic", topic.heading ?? topic.topic),
    element("span", `badge ${side(topic)}`, side(topic) === "spam" ? "for spam" : "for good mail"),
    element("span", "share", `${Math.round(100 * topic.share)}%`),
  );
}

function clueElement(clue) {
  const weight = `${clue.log_odds > 0 ? "+" : "−"}${Math.abs(clue.log_odds).toFixed(2)}`;
  const node = element("li", side(clue), clue.label, element("small", "", weight));
  node.title = `${clue.word}: ${clue.good} in good mail, ${clue.bad} in spam`;
  return node;
}

function marked(text, clues) {
  const sides = new Map(clues.map((clue) => [clue.word, side(clue)]));
  return text.split(/([\p{L}\p{M}\p{N}$'-]+)/u).filter(Boolean).map((piece) => {
    const kind = sides.get(piece) ?? sides.get(piece.toLowerCase());
    return kind ? element("mark", kind, piece) : piece;
  });
}

function drawMessage(message) {
  state.onScreen = message;
  $("message").hidden = !message;
  document.body.classList.toggle("reading", Boolean(message));
  if (!message) return;
  $("is-spam").hidden = $("is-ham").hidden = !message.folder;
  $("subject").textContent = message.subject || "(no subject)";
  $("sender").textContent = message.sender;
  $("where").textContent = where(message);
  $("why").className = message.tone;
  $("headline").textContent = `${message.headline}.`;
  $("sentences").textContent = message.why;
  $("take-back").hidden = !message.answer;
  $("details").hidden = !message.arithmetic;
  $("arithmetic").textContent = [message.arithmetic, ...message.topics.flatMap((topic) => topic.note ?? [])].join(" ");
  $("topics").replaceChildren(...message.topics.map(topicElement));
  $("clues").replaceChildren(...message.clues.map(clueElement));
  $("legend").hidden = !message.clues.length;
  $("text").replaceChildren(...marked(message.text, message.clues));
  $("message").replaceWith($("message")); // Opens it at the top. Setting scrollTop would not stop a scroll in progress.
  $("message").focus(); // So that Space scrolls it.
  if (phone.matches && !history.state) history.pushState("reading", ""); // For the phone's own Back button.
}

function closeMessage() {
  drawMessage(null);
  if (history.state) history.back();
  choose(state.chosenId)?.focus();
}

async function openMessage(id) {
  choose(id)?.scrollIntoView({ block: "nearest" });
  try {
    drawMessage(await api(`messages/${id}`));
  } catch (error) {
    closeMessage();
    await loadRows();
    throw error;
  }
}

async function step(by) {
  if (neighbourId(by)) await openMessage(neighbourId(by));
}

// Answers

// The server refuses if the answer that stands is not the one that was shown. A null label takes the answer back.
async function send(message, label) {
  try {
    return (await api(`messages/${message.id}`, JSON.stringify({ label, shown: message.answer }))).outcome;
  } catch (error) {
    await refresh(message.id).catch(() => {}); // The first fault says more.
    throw error;
  }
}

async function refresh(idToOpen) {
  await loadRows().catch((error) => {
    closeMessage();
    throw error;
  });
  if (idToOpen) await openMessage(idToOpen);
  else closeMessage();
}

function answer(label) {
  const message = state.onScreen;
  if (!message?.folder) return;
  const goesOn = state.view === "review" || state.view === "junk";
  act(async () => {
    const nextId = goesOn ? (neighbourId(+1) ?? neighbourId(-1)) : message.id;
    const which = goesOn && message.subject ? `“${message.subject.replace(/(.{24}).{2,}/su, "$1…")}”: ` : "";
    const answered = { id: message.id, answer: label, answerBefore: message.answer };
    tell(which + (await send(message, label)), { answered });
    await refresh(nextId);
  });
}

function undo(message) {
  if (!message?.answer) return;
  act(async () => {
    tell(await send(message, message.answerBefore ?? null));
    await refresh(state.view === "answers" ? null : message.id);
  });
}

// A pasted message

async function judgePasted() {
  const text = new Blob([$("pasted").value]);
  drawMessage(null);
  tell("");
  if (text.size > state.largestPaste) {
    throw new Error(`That is more than ${state.largestPaste / 2 ** 20} MiB. Paste only the start, or use buryspam --explain.`);
  }
  drawMessage(await api("paste", text));
}

// The sender lists

function entryElement({ address, list, origin }) {
  const remove = element("button", "act", "Remove");
  remove.hidden = list === "site-block";
  remove.onclick = () => act(() => editLists(address, null));
  const kind = element("span", `badge ${list === "allow" ? "ham" : "spam"}`, list);
  return element("li", "", element("span", "address", address, element("small", "", kind, " ", origin)), remove);
}

async function loadLists() {
  const entries = await api("lists");
  $("entries").replaceChildren(...entries.map(entryElement));
  $("no-entries").hidden = entries.length > 0;
}

async function editLists(address, list) {
  tell((await api("lists", JSON.stringify({ address, list }))).outcome);
  if (list) $("address").value = "";
  await loadLists();
}

// Views

function viewInAddress() {
  const view = location.hash.slice(1);
  return [...MAIL_VIEWS, "paste", "lists"].includes(view) ? view : "review";
}

// Empties the view first, so that nothing of another one stays if the server does not answer.
function clearView() {
  Object.assign(state, { view: viewInAddress(), rows: [], rowsWanted: ROWS_AT_ONCE, chosenId: null });
  for (const tab of document.querySelectorAll("nav a")) tab.setAttribute("aria-current", tab.hash === `#${state.view}`);
  $("mail").hidden = $("keys").hidden = !MAIL_VIEWS.includes(state.view);
  $("paste-form").hidden = state.view !== "paste";
  $("senders").hidden = state.view !== "lists";
  $("more").hidden = $("no-entries").hidden = true;
  for (const id of ["caption", "rows", "entries"]) $(id).replaceChildren();
  drawMessage(null);
  tell("");
}

async function showView() {
  clearView();
  if (state.view === "lists") await loadLists();
  if (!MAIL_VIEWS.includes(state.view)) return;
  await loadRows();
  if (!phone.matches && document.activeElement !== $("search")) await step(+1);
}

async function lookAtFolders() {
  clearView();
  $("caption").textContent = "Looking at your folders…";
  const fault = await api("look", "{}").then(({ outcome }) => outcome, (error) => error.message);
  await showView();
  if (fault) throw new Error(fault);
}

// Controls

const keys = {
  j: () => enqueue(() => step(+1)),
  k: () => enqueue(() => step(-1)),
  s: () => answer("spam"),
  h: () => answer("ham"),
  u: () => undo(state.justAnswered ?? state.onScreen),
};

document.onkeydown = (event) => {
  const isForPage = !(event.target.matches("input, textarea") || event.ctrlKey || event.metaKey || event.altKey);
  if (isForPage && !event.repeat) keys[event.key]?.();
};

window.onpopstate = () => {
  if (viewInAddress() !== state.view) {
    $("search").value = "";
    enqueue(showView);
  } else if (phone.matches) {
    closeMessage();
  }
};

let searchTimer;
$("search").oninput = () => {
  history.replaceState(null, "", "#all");
  clearTimeout(searchTimer);
  searchTimer = setTimeout(enqueue, 150, showView);
};
$("more").onclick = () => {
  state.rowsWanted += 2 * ROWS_AT_ONCE;
  enqueue(loadRows);
};
$("paste-form").onsubmit = (event) => {
  event.preventDefault();
  enqueue(judgePasted);
};
$("listing").onsubmit = (event) => {
  event.preventDefault();
  const address = $("address").value;
  enqueue(() => editLists(address, event.submitter.value));
};
$("is-spam").onclick = keys.s;
$("is-ham").onclick = keys.h;
$("undo").onclick = () => undo(state.justAnswered);
$("take-back").onclick = () => undo(state.onScreen);
$("back").onclick = closeMessage;
$("dismiss").onclick = () => tell("");

history.replaceState(null, "");
watchServer();
enqueue(lookAtFolders);
