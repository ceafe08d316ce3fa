// The page works without this. It hides the fields that do not apply, marks an answer whose form has changed, and keeps
// a chosen file when the server refuses.

const byId = (id) => document.getElementById(id);

function setBusy(isBusy) {
  byId("status")?.replaceChildren(isBusy ? "Computing…" : "");
  document.body.classList.toggle("busy", isBusy);
}

function hasOneOf([key, values]) {
  const value = byId(key)?.value.trim() ?? "";
  return values.length ? values.includes(value) : value !== "";
}

// A hidden field is also disabled, so that nothing unseen is sent.
function showFieldsThatApply() {
  for (const field of document.querySelectorAll("[data-needs]")) {
    const applies = JSON.parse(field.dataset.needs).every((condition) => Object.entries(condition).some(hasOneOf));
    field.hidden = !applies;
    field.querySelector("[name]").disabled = !applies;
  }
}

function markAsStale() {
  if (!byId("stale")) return;
  byId("stale").hidden = false;
  document.querySelector(".downloads").hidden = true;
}

async function fetchPage(response) {
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// What was said of the data still holds. A choice of method may mean something else in another analysis.
async function showOptionsOf(analysis) {
  const query = new URLSearchParams({ analysis: analysis.value });
  const chosen = analysis.value;
  if (document.querySelector("[name=carried]")) query.set("carried", "file");
  const options = (await fetchPage(await fetch(`./analyze?${query}`))).getElementById("options");
  if (!options || analysis.value !== chosen) return;
  const dropped = "[type=file], #method, #procedure, #test, #statistic";
  for (const old of document.querySelectorAll(`#options [name]:not(${dropped})`)) {
    const input = options.querySelector(`#${old.id}`);
    if (input?.type !== old.type) continue;
    if (!old.options) {
      Object.assign(input, { value: old.value, checked: old.checked });
    } else if (old.value) {
      const same = [...input.options].find((option) => option.text === old.selectedOptions[0].text);
      if (same) same.selected = true;
    }
    if (old.type === "checkbox" ? old.checked : old.value) input.closest("details")?.setAttribute("open", "");
  }
  byId("options").replaceWith(options);
  showFieldsThatApply();
}

function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function showRefusal(reason) {
  const message = Object.assign(document.createElement("p"), { className: "error", role: "alert", tabIndex: -1 });
  message.textContent = reason;
  byId("refusal").replaceChildren(message);
  message.focus();
}

async function post(form, submitter) {
  const response = await fetch("./analyze", { method: "POST", body: new FormData(form, submitter) });
  const name = response.headers.get("Content-Disposition")?.match(/filename="(.*)"/)?.[1];
  if (name) return save(await response.blob(), name);
  const page = await fetchPage(response);
  if (page.getElementById("sign-in")) return showRefusal("You are signed out. Sign in from another tab, and try again.");
  if (!page.getElementById("analyse")) {
    return showRefusal(page.querySelector(".error")?.textContent ?? `The server answered with status ${response.status}.`);
  }
  form.replaceWith(page.getElementById("analyse"));
  const target = document.querySelector("[autofocus]") ?? byId("result");
  target?.focus({ preventScroll: true });
  target?.scrollIntoView({ block: target.id === "result" ? "start" : "center" });
}

addEventListener("submit", async (event) => {
  if (event.target.id !== "analyse") return setBusy(true);
  event.preventDefault();
  if (document.body.classList.contains("busy")) return;
  setBusy(true);
  try {
    await post(event.target, event.submitter);
  } catch {
    showRefusal("The server cannot be reached, or the file is too large or has changed on disk. Choose it again, and retry.");
  } finally {
    setBusy(false);
  }
});

for (const kind of ["input", "change"]) {
  addEventListener(kind, (event) => {
    showFieldsThatApply();
    markAsStale();
    if (kind === "change" && event.target.id === "analysis") showOptionsOf(event.target);
  });
}

addEventListener("pageshow", () => setBusy(false));

// Signing in leads on to the address that was asked for.
for (const [name, value] of byId("sign-in") ? new URLSearchParams(location.search) : []) {
  if (name !== "token") byId("sign-in").append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
}
