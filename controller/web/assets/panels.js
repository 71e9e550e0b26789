// The parts of the page that are text.
function tile(id, headline, note, tone = '') {
  Object.assign($(id), {textContent: headline, className: tone});
  $(`${id}-note`).textContent = note;
}

function showHealth() {
  const {status} = campaign, {counts, imported} = status;
  const count = status.budget ? `${status.spent} of ${status.budget} used` : `${counts.done - imported} done`;
  const others = ['running', 'queued', 'failed', 'lost'].filter(state => counts[state]).map(s => `${counts[s]} ${s}`);
  const priced = 'cost' in campaign.definition || status.cost_budget;
  const cost = priced ? [`cost ${digits(status.cost_spent)}${status.cost_budget ? ` of ${digits(status.cost_budget)}` : ''}`] : [];
  const cheap = campaign.runs.filter(run => run.state === 'done' && otherness(run) === 'other fidelity').length;
  const note = [count, ...cost, ...(cheap ? [`${cheap} at another fidelity`] : []), ...(imported ? [`${imported} imported`] : []), ...others].join(', ');
  const unsafe = status.adapters.filter(adapter => adapter.unsafe).map(adapter => adapter.name);
  if (unsafe.length) tile('health', 'A rig may not be safe', `check ${unsafe.join(', ')}`, 'bad');
  else if (status.storage_failing) tile('health', 'Cannot store results', note, 'bad');
  else if (status.state === 'finished') tile('health', status.converged ? 'Converged' : 'Finished', note, 'good');
  else if (stored) tile('health', 'Unfinished', note);
  else if (status.adapters.some(adapter => adapter.suspended)) tile('health', 'Adapter suspended', note, 'bad');
  else if (status.state === 'paused') tile('health', 'Paused', note, 'warn');
  else if (status.reason === 'finishing') tile('health', 'Finishing', note, 'good');
  else if (status.reason === 'approval') tile('health', 'Waiting for approval', note, 'warn');
  else if (!status.adapters.some(adapter => adapter.alive)) tile('health', 'No adapter', note, 'warn');
  else if (status.adapters.some(adapter => !adapter.alive)) tile('health', 'An adapter is silent', note, 'warn');
  else tile('health', 'Running well', note, 'good');
}

// A line for each goal.
function showCompromise(advice) {
  const known = goals().filter(([name]) => own(advice.outputs, name)), {front} = campaign.status;
  const lines = (id, text) => $(id).replaceChildren(...known.map(([name, output]) =>
    element('span', {className: 'goal'}, element('span', {className: 'dim'}, `${name} `), text(intervalOf(advice.outputs[name], output), output))));
  tile('best', '', front.length > 1 ? `predicted; one of ${front.length} trade-offs` : 'predicted; no other trade-off is in sight');
  tile('sure', '', '95% intervals of the true values');
  lines('best', ({middle}, output) => withUnit(middle, output));
  lines('sure', ({spread}, output) => (spread ? withUnit(spread, output) : 'exact'));
}

function showBest() {
  const {recommendation: advice, best_observed: best, p_any_feasible: possible} = campaign.status;
  const [goal, output] = goalOutput(), predicted = own(advice?.outputs, goal);
  $('best-title').textContent = severalGoals() ? 'Best compromise' : 'Best setting';
  if (severalGoals() && advice) return showCompromise(advice);
  const mark = {below: '<', above: '>'}[own(best?.bounds, goal)] ?? '';
  const seen = best && (severalGoals() ? `best measured compromise: run ${best.experiment}`
    : `best measured: ${mark}${readingText(own(best.values, goal), output)}, in run ${best.experiment}`);
  if (predicted) {
    const {middle, spread} = intervalOf(predicted, output);
    tile('best', withUnit(middle, output), `${goal} ${output.binary ? 'passes, as ' : ''}predicted${seen ? `; ${seen}` : ''}`);
    tile('sure', spread ? withUnit(spread, output) : 'Exact', '95% interval of the true value');
  } else {
    const done = campaign.runs.filter(run => run.state === 'done');
    const why = !done.length ? 'no results yet' : done.every(otherness) ? 'only results of other tasks or fidelities so far' : 'no run has met every limit';
    tile('best', 'None yet', seen || why);
    if (possible === null) tile('sure', 'No model yet', 'it needs results');
    else tile('sure', percent(possible), 'chance that any setting meets every limit', possible < 0.2 ? 'bad' : '');
  }
}

function showTrend() {
  const {headroom, improving, recommendation} = campaign.status, [goal, output] = goalOutput();
  if (!headroom) return tile('trend', 'Too early to say', 'it needs a recommendation');
  const dust = 0.01 * own(recommendation.outputs, goal)?.sd;
  const [median, high] = [headroom.median, headroom.high].map(amount => withUnit(digits(amount < dust ? 0 : amount, 2), output));
  const gain = severalGoals() ? `the compromise has about ${median} left to gain, counted in ${goal}` : `about ${median} is left to gain`;
  tile('trend', {yes: 'Yes', maybe: 'Perhaps', no: 'Levelled off'}[improving],
    `${gain}, and with 90% confidence at most ${high}`, improving === 'yes' ? 'good' : '');
}

function marginOf(output, {mean, low, high}) {
  if (!limited(output)) return '';
  const room = slack(output, mean), tone = slack(output, low) >= 0 && slack(output, high) >= 0 ? 'good' : 'warn';
  if (mustPass(output)) return ['must pass', tone];
  return [`${digits(room, 2)} ${room === mean - output.min ? `above ${digits(output.min)}` : `below ${digits(output.max)}`}`, tone];
}

function chancesOf(advice) {
  const limits = outputs().some(([, output]) => limited(output));
  return [
    ...(limits ? [['The true values meet every limit', percent(advice.p_feasible)]] : []),
    [limits ? 'The next run there passes' : 'The next run there gives a result', percent(advice.p_run_passes)]];
}

// A setting and what is predicted there. `best`, if given, is a run to set beside it.
function predictionTables(advice, title, best) {
  // Settings come rounded as far as their rules allow.
  const settings = parameters().map(([name, p]) => {
    const bound = {low: 'lower', high: 'upper'}[own(advice.on_bound, name)], value = String(advice.parameters[name]);
    const role = 'fixed' in p ? ' (fixed)' : 'fidelity' in p ? ' (the fidelity that counts)' : p.context ? ' (as observed)' : '';
    return [titled(name, p), bound ? [`${value} (${bound} bound)`, 'warn'] : value + role, best ? String(best.rounded[name]) : ''];
  });
  const predictions = outputs().filter(([name]) => own(advice.outputs, name)).map(([name, output]) => {
    const predicted = advice.outputs[name], {middle, spread, ends} = intervalOf(predicted, output);
    return [titled(name, output), `${middle} ${spread && ends ? `(${spread})` : spread}`, marginOf(output, predicted)];
  });
  return [
    table(['Parameter', title, best ? `${severalGoals() ? 'Measured compromise' : 'Best measured'}, run ${best.experiment}` : ''], settings),
    table(['Output', 'Predicted, 95%', 'Margin'], predictions),
    table(['Chance that', ''], chancesOf(advice))];
}

function showAdvice() {
  const {recommendation: advice, best_observed: best, counts} = campaign.status;
  const why = counts.done ? 'No setting meets every limit with 95% confidence yet.' : 'Waiting for results.';
  $('advice').replaceChildren(...(advice ? predictionTables(advice, 'Recommended', best) : [element('p', {className: 'dim'}, why)]));
}

function showList(id, head, rows, otherwise) {
  $(id).replaceChildren(rows.length ? table(head, rows) : element('p', {className: 'dim'}, otherwise));
}

function showLikeness() {
  const {likeness = []} = campaign.status, names = outputs().map(([name]) => name).filter(name => likeness.some(other => own(other.outputs, name) !== undefined));
  $('likeness-panel').hidden = !likeness.length;
  if (!isNews('likeness', likeness)) return;
  const rows = likeness.map(other => [`${other.parameter} = ${other.value}`, String(other.runs), ...names.map(name => own(other.outputs, name)?.toFixed(2) ?? '')]);
  $('likeness').replaceChildren(table(['At', 'Runs', ...names], rows));
}

function showAdapters() {
  const {adapters} = campaign.status, apart = adapters.some(a => a.runs);
  const idle = {exhausted: 'has run all that it can', budget: 'has no budget left', waiting: 'waits for more results'};
  const condition = a => (a.unsafe ? ['may not be safe', 'bad'] : a.suspended ? ['suspended', 'bad'] : a.alive ? [idle[a.idle] ?? 'alive', 'good'] : ['silent', 'warn']);
  const takes = a => Object.entries(a.runs ?? {}).map(([name, values]) => `${name} = ${values.join(' or ')}`).join('; ');
  showList('adapters', ['Name', 'State', 'Running', ...(apart ? ['Only'] : [])],
    adapters.map(a => [a.name, condition(a), String(a.running), ...(apart ? [takes(a)] : [])]), 'None is connected.');
}

const ago = seconds => (seconds < 120 ? `${Math.round(seconds)} s` : seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`);

// With the controller out of reach, nothing that was last known is live.
function showRigs(unreachable = false) {
  const rigs = stored ? [] : (campaign.status?.adapters ?? []).filter(adapter => adapter.step || adapter.readings?.length);
  const gauge = reading => element('div', {className: reading.stale || unreachable ? 'stale' : ''},
    element('span', {className: 'dim'}, reading.name),
    reading.value === null ? element('b', {className: 'warn'}, 'unreadable') : element('b', {}, withUnit(digits(reading.value, 4), reading)),
    element('span', {className: 'dim'}, reading.stale && !unreachable ? `${ago(reading.age)} ago` : ''));
  $('rigs').hidden = !rigs.length;
  $('rigs').replaceChildren(...rigs.flatMap(rig => [
    element('h2', {}, rig.name, element('span', {className: 'step'}, rig.step ?? 'idle'),
      element('span', {className: 'warn'}, rig.stale || unreachable ? 'stale: this is what was last heard' : '')),
    element('div', {className: 'gauges'}, ...[...rig.readings].sort((a, b) => a.name.localeCompare(b.name)).map(gauge))]));
}

function showStatus() {
  const {status} = campaign;
  document.title = `${status.campaign} · labhelm`;
  $('name').textContent = status.campaign;
  Object.assign($('state'), {textContent: status.state, className: `badge ${status.state === 'paused' ? 'warn' : 'good'}`});
  const aim = goals().map(([name, {goal}]) => (typeof goal === 'string' ? `${goal} ${name}` : `bring ${name} to ${goal.target}`)).join(', ');
  $('goal').textContent = stored ? `${aim} · report of ${new Date(1000 * status.time).toLocaleString()}` : aim;
  const halted = status.state === 'paused' || status.adapters.some(adapter => adapter.suspended);
  Object.assign($('steer'), {hidden: Boolean(stored) || status.state === 'finished', textContent: halted ? 'Resume' : 'Pause'});
  showHealth();
  showRigs();
  showBest();
  showTrend();
  document.body.className = severalGoals() ? 'several-goals' : '';
  if (severalGoals()) showTradeOffs();
  else showAdvice();
  showLikeness();
  showAdapters();
  const tones = {error: 'bad', warning: 'warn', info: ''};
  const alerts = status.alerts.map(a => [new Date(1000 * a.time).toLocaleString(), [a.message, tones[a.level]]]);
  showList('alerts', ['When', 'What'], alerts.reverse(), 'None.');
}
