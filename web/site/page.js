// Shows what the library gives. All text goes in as `textContent`.
const FIELDS = ["mean", "sd", "lower", "upper"];

const element = (id) => document.getElementById(id);
const newWorker = () => new Worker("worker.js", { type: "module" });

function say(id, text, style) {
  element(id).textContent = text;
  if (style !== undefined) element(id).className = style;
}

function ask(worker, ...message) {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve, reject) => {
    port1.onmessage = ({ data }) => ("result" in data ? resolve(data.result) : reject(Error(data.error)));
    worker.onerror = (event) => reject(Error(event.message ?? "the library would not load"));
    worker.postMessage(message, [port2]);
  });
}

function plot({ range: [low, high], bars, curve }) {
  const bar = (height, k) => `M${k / bars.length},1v${-height}h${1 / bars.length}V1z`;
  element("bars").setAttribute("d", bars.map(bar).join(""));
  element("curve").setAttribute("points", curve.map((height, k) => [k / (curve.length - 1), 1 - height]).join(" "));
  // Enough digits to tell the ends apart.
  const apart = Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low)) || 0;
  const digits = Math.min(17, 3 + Math.max(0, Math.ceil(apart)));
  const shown = (x) => String(Number(x.toPrecision(digits)));
  [low, low / 2 + high / 2, high].forEach((x, k) => (element("ticks").children[k].textContent = shown(x)));
  return (x) => Number(x.toPrecision(Math.min(17, digits + 1)));
}

function blame({ field, error }) {
  for (const id of FIELDS) {
    say(`${id}-error`, field === id ? error : "");
    element(id).ariaInvalid = field === id;
  }
}

const drawer = newWorker();
let seed = 0;

async function draw() {
  try {
    const drawn = await ask(drawer, "draw", FIELDS.map((id) => element(id).value), ++seed);
    blame(drawn);
    element("plot").hidden = "error" in drawn;
    if ("error" in drawn) return say("drawn", "");
    const [mean, exact] = drawn.means.map(plot(drawn.histogram));
    const rate = `${Number((drawn.rate / 1e6).toPrecision(2))} million a second`;
    const how = `Region: ${drawn.region}. Rate: ${rate}, on the ${drawn.backend.toUpperCase()}.`;
    say("drawn", `${how} Mean: ${mean}, against an exact ${exact}. ${drawn.note ?? ""}`, "");
  } catch (error) {
    blame({});
    element("plot").hidden = true;
    say("drawn", `Nothing was drawn: ${error.message}`, "bad");
  }
}

// The battery has a worker of its own, so that it can be stopped, and holds up no draws.
let checker = null;
let checkLabel = element("check").textContent;

function endCheck(verdict, style) {
  checker.terminate();
  checker = null;
  element("progress").hidden = true;
  say("check", checkLabel);
  say("step", "");
  say("verdict", verdict, style);
}

async function check() {
  if (checker) return endCheck("Stopped.", "");
  checker = newWorker();
  checker.onmessage = ({ data: { done, most, group } }) => {
    Object.assign(element("progress"), { max: most, value: done });
    say("step", `${done} checks made: ${group}`);
  };
  Object.assign(element("progress"), { hidden: false, value: 0 });
  element("report").hidden = true;
  element("failures").replaceChildren();
  say("check", "Stop");
  say("verdict", "Checking…", "");
  try {
    const { verdict, report, summary } = await ask(checker, "check", Number(element("length").value));
    endCheck(`${summary.device}: ${verdict}`, summary.passed ? "good" : "bad");
    for (const { group, name, detail } of summary.checks.filter(({ passed }) => !passed)) {
      element("failures").appendChild(document.createElement("li")).textContent = `${group}, ${name}: ${detail}`;
    }
    URL.revokeObjectURL(element("report").href);
    const href = URL.createObjectURL(new Blob([report], { type: "text/html" }));
    Object.assign(element("report"), { href, hidden: false });
  } catch (error) {
    endCheck(`The check could not finish: ${error.message}`, "bad");
  }
}

for (const [form, work] of [["law", draw], ["battery", check]]) {
  element(form).onsubmit = (event) => {
    event.preventDefault();
    work();
  };
}

try {
  const { device, lack } = await ask(drawer, "describe");
  say("device", lack ? `WebGPU is not available here, so the CPU draws (${device}).` : `GPU: ${device}`);
  if (lack) {
    element("device").title = lack;
    checkLabel = "Check this CPU";
    if (!checker) say("check", checkLabel);
  }
  draw();
} catch (error) {
  say("device", `The library could not start: ${error.message}`, "bad");
}
