// Runs the library off the page's thread. A message names a method of `Machine`, and its reply comes
// back on its own port.
import init, { Machine } from "./truncnorm_web.js";

const machine = init().then(() => Machine.open());
let turn = Promise.resolve();

globalThis.reportProgress = (done, most, group) => postMessage({ done, most, group });

onmessage = ({ data: [method, ...given], ports: [port] }) => {
  // One at a time, so that replies come in order.
  turn = turn
    .then(async () => port.postMessage({ result: JSON.parse(await (await machine)[method](...given)) }))
    .catch((error) => port.postMessage({ error: error.message }));
};
