// Which parameters matter, and the goal against each limit.
const FIRST_SHARES = 8;
const unfolded = new Set();

// The controller is asked for the shares only while they can be seen.
const showsImportance = () => $('importance').checkVisibility();

function shareRow(name, {in_all: all, alone}) {
  const within = share => 100 * Math.min(Math.max(share, 0), 1), whole = share => Math.round(within(share));
  const piece = (className, from, to) => {
    const node = element('i', {className});
    Object.assign(node.style, {left: `${within(from)}%`, width: `${within(to) - within(from)}%`});
    return node;
  };
  return element('div', {className: 'share', title: `alone: ${whole(alone.mean)}%`},
    element('span', {}, ...breakable(name)),
    element('span', {className: 'track'}, piece('all', 0, all.mean), piece('alone', 0, Math.min(alone.mean, all.mean)), piece('doubt', all.low, all.high)),
    element('span', {className: 'whole'}, `${whole(all.mean)}% `, element('span', {className: 'dim'}, `(${whole(all.low)} to ${whole(all.high)})`)));
}

function sharesOf(output, shares) {
  const rows = Object.entries(shares).sort(([, a], [, b]) => b.in_all.mean - a.in_all.mean).map(entry => shareRow(...entry));
  const rest = rows.length > FIRST_SHARES + 1 ? rows.splice(FIRST_SHARES) : [];
  const fold = element('details', {open: unfolded.has(output), ontoggle: () => unfolded[fold.open ? 'add' : 'delete'](output)},
    element('summary', {className: 'dim'}, `${rest.length} that matter less`), ...rest);
  return element('div', {}, element('h3', {}, ...breakable(output)), ...rows, ...(rest.length ? [fold] : []),
    ...(rows.length ? [] : [element('p', {className: 'dim'}, 'Nothing can be said of this output yet.')]));
}

function showImportance() {
  const {importance} = campaign.survey;
  if (!hasChanged('importance', importance ?? null)) return;
  $('importance').replaceChildren(...(importance ? outputs().map(([name]) => sharesOf(name, own(importance, name) ?? {}))
    : [element('p', {className: 'dim'}, 'Working it out…')]));
}

function drawLimit(canvas, names, runs) {
  const [limit, goal] = names.map(name => campaign.definition.outputs[name]), {recommendation} = campaign.status, small = runs.length > 300;
  const placed = choices => choices.map(choice => placeOf(choice, names)).filter(({x, y}) => Number.isFinite(x + y));
  const sets = [
    dots(placed(recommendation ? [{point: recommendation}] : []), 'bad', {label: 'recommended, as predicted', pointStyle: 'rectRot', pointRadius: 8, borderColor: colour('card')}),
    ...['feasible', 'infeasible', 'incomplete', 'outside'].map(kind => dots(placed(runs.filter(run => run.kind === kind)), RUN_STYLES[kind][0],
      {label: kind, pointStyle: RUN_STYLES[kind][1], pointRadius: small ? 1.5 : 4, borderWidth: small ? 0 : 1}))].filter(set => set.data.length);
  const ends = [limit.min, limit.max].filter(end => end !== undefined);
  const room = limit.binary ? {min: -0.25, max: 1.25, afterBuildTicks: scale => { scale.ticks = [{value: 0}, {value: 1}]; }, ticks: {callback: value => readingText(value, limit)}}
    : {suggestedMin: Math.min(...ends), suggestedMax: Math.max(...ends), grace: '3%'};
  const label = ({choice: {run}}) => (run ? `run ${run.id}: ${measuredText(run, names[1], goal)} at ${measuredText(run, names[0], limit)}` : 'recommended');
  draw(canvas, sets, {x: axis(titled(names[0], limit), room), y: axis(titled(names[1], goal))}, {legend: true, plugins: [limitLines(names), crosses, arrows], label});
}

function offerGoals(id) {
  offer(id, goals().map(([name]) => name), goalOutput()[0]);
  $(id).hidden = !severalGoals();
  return $(id).value;
}

function drawLimits() {
  const goal = offerGoals('limits-goal'), limitsOn = name => outputs().filter(([other, output]) => other !== name && limited(output)).map(([other]) => other);
  const runs = informativeRuns(), names = limitsOn(goal);
  $('limits-panel').hidden = !runs.length || !goals().some(([name]) => limitsOn(name).length);
  let kinds;
  canvasesIn($('limits'), names.length).forEach((canvas, i) => whenVisible(canvas.parentNode, () => {
    kinds ??= runs.map(run => ({run, kind: kindOf(run)}));
    drawLimit(canvas, [names[i], goal], kinds);
  }));
}

// What needs only the runs, and no model.
function drawRunsLearned() {
  drawLimits();
  drawParallel();
}

$('limits-goal').onchange = drawLimits;
