// The page works without this. It says that work is under way, and shows an analysis's options as it is chosen.
const status = document.getElementById("status");
addEventListener("submit", (event) => {
  if (event.submitter?.closest(".downloads")) return;
  status.textContent = "Computing…";
  document.body.classList.add("busy");
});
addEventListener("pageshow", () => {
  status?.replaceChildren();
  document.body.classList.remove("busy");
});

const analysis = document.getElementById("analysis");
analysis?.addEventListener("change", async () => {
  const chosen = analysis.value;
  // What was said of the data still holds. A choice from a list may mean something else in another analysis.
  const kept = [...document.querySelectorAll("#options :is(input, textarea)[id]:not([type=file]), #options #alternative")];
  const text = await (await fetch(`./analyze?analysis=${encodeURIComponent(chosen)}`)).text();
  const options = new DOMParser().parseFromString(text, "text/html").getElementById("options");
  if (!options || analysis.value !== chosen) return;
  for (const old of kept) {
    const input = options.querySelector(`#${old.id}`);
    if (input?.type !== old.type || !(old.type === "checkbox" ? old.checked : old.value)) continue;
    const isDefault = input.options?.[0].text === `${old.value} (default)`;
    Object.assign(input, { value: isDefault ? "" : old.value, checked: old.checked });
    input.closest("details")?.setAttribute("open", "");
  }
  document.getElementById("options").replaceWith(options);
});
