// With several goals: the point whose settings are shown, and queueing it. A choice holds a prediction, `point`, or a `run`.
// `picked` is kept whole, so that a new model never swaps the settings under the Queue button.
const choosing = {picked: null, requests: new Map()};

function predictedChoices() {
  const {front, recommendation} = campaign.status, idOf = point => JSON.stringify(parameters().map(([name]) => point.parameters[name]));
  return (front ?? []).map(point => {
    const {compromise} = point;
    const values = goals().map(([name, output]) => `${name} ${own(point.outputs, name) ? intervalOf(point.outputs[name], output).middle : '?'}`);
    return {id: idOf(point), label: (compromise ? 'compromise: ' : '') + values.join(', '), settings: point.parameters, point: compromise ? recommendation : point, compromise};
  });
}

function runChoice(run) {
  const values = goals().map(([name, output]) => `${name} ${measuredText(run, name, output)}`);
  return {id: `run ${run.id}`, label: `run ${run.id}: ${values.join(', ')}`, settings: run.parameters, run};
}

// The compromise, until another is picked.
function currentChoice() {
  const {picked} = choosing, predicted = predictedChoices();
  if (!picked) return predicted.find(choice => choice.compromise);
  if (picked.run) return runChoice(campaign.runs[picked.run.id - 1]);
  return predicted.find(choice => choice.id === picked.id) ?? {...picked, compromise: false, earlier: true};
}

function choose(choice) {
  choosing.picked = choice?.compromise ? null : choice;
  showTradeOffs();
}

function listChoices(chosen) {
  const observed = (campaign.status.observed_front ?? []).map(id => campaign.runs[id - 1]).filter(Boolean).map(runChoice);
  const groups = [['Predicted front', predictedChoices()], ['Observed front', observed]], listed = groups.flatMap(([, choices]) => choices);
  if (chosen && !listed.some(choice => choice.id === chosen.id)) groups.push(['Chosen', [chosen]]);
  const filled = groups.filter(([, choices]) => choices.length);
  if (hasChanged('choice', filled.map(([, choices]) => choices.map(({id, label}) => [id, label])))) {
    $('choice').replaceChildren(...filled.map(([label, choices]) =>
      element('optgroup', {label}, ...choices.map(choice => element('option', {value: choice.id}, choice.label)))));
  }
  if ($('choice').value !== chosen?.id) $('choice').value = chosen?.id ?? '';
  $('choice').onchange = () => choose(listed.find(choice => choice.id === $('choice').value));
  $('chooser').hidden = !filled.length;
}

function runTables(run) {
  const readings = outputs().map(([name, output]) => [titled(name, output), [measuredText(run, name, output), limitMargin(run, name, output) < 0 ? 'warn' : '']]);
  return [
    table(['Parameter', `Run ${run.id}`], parameters().map(([name, entry]) => [titled(name, entry), String(digits(setting(run, name)))])),
    table(['Output', 'Measured'], readings)];
}

// A choice keeps its key until its run has ended, so clicking twice, or again after a lost reply, queues one run.
function requestFor(choice) {
  const old = choosing.requests.get(choice.id), state = campaign.runs[old?.experiment - 1]?.state;
  if (!old || (state && !['queued', 'running'].includes(state))) choosing.requests.set(choice.id, {key: newKey()});
  return choosing.requests.get(choice.id);
}

async function queue(choice) {
  const request = requestFor(choice);
  choosing.picked = choice;
  const reply = await act({op: 'enqueue', parameters: choice.settings, key: request.key});
  if (reply) request.experiment = reply.experiment;
  showTradeOffs();
}

function showChoice() {
  const chosen = currentChoice(), experiment = chosen && requestFor(chosen).experiment;
  listChoices(chosen);
  const invitation = chosen?.run ? 'Queue it again' : 'Queue it', recommended = !chosen || chosen.compromise;
  Object.assign($('queue'), {
    hidden: Boolean(stored) || !chosen || campaign.status.state === 'finished', disabled: Boolean(experiment), onclick: () => queue(chosen),
    textContent: experiment ? `Queued as run ${experiment}` : invitation});
  const title = chosen?.run ? 'A measured run' : 'Another trade-off';
  $('advice-title').textContent = recommended ? 'Recommendation: the compromise' : title;
  if (recommended) return showAdvice();
  const earlier = chosen.earlier ? [element('p', {className: 'warn'}, 'The front has moved since you chose this; these are the predictions of then.')] : [];
  $('advice').replaceChildren(...(chosen.run ? runTables(chosen.run) : predictionTables(chosen.point, 'Setting')), ...earlier);
}

function showTradeOffs() {
  drawFront();
  drawHypervolume();
  showChoice();
}
