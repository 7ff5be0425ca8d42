// Prints the transcript that drivers_test.go expects. Arguments: URL, label, package, media types.
// Standard input: scripts whose results must be readable.
'use strict';

const [url, prefix, packageName, ...mediaTypes] = process.argv.slice(2);
const gremlin = require(packageName);
const { P, statics: __, AnonymousTraversalSource } = gremlin.process;
const { SubgraphStrategy } = require(`${packageName}/lib/process/traversal-strategy`);
const { Client, DriverRemoteConnection, auth } = gremlin.driver;
const scripts = require('node:fs').readFileSync(0, 'utf8').split('\n').filter(Boolean);

/**
 * @param {string} name
 * @param {unknown} value
 */
function say(name, value) {
  console.log(`> ${name}: ${value}`);
}

/** @param {Promise<unknown>} request */
function status(request) {
  return request.then(
    () => 200,
    (error) => error.statusCode ?? error,
  );
}

/** @param {{next(): Promise<{value: any}>}} traversal */
async function one(traversal) {
  return (await traversal.next()).value;
}

/**
 * The spellings that 3.8 dropped, which only the old driver has.
 * @param {any} g
 * @param {string} label
 */
async function oldSteps(g, label) {
  const assert = require('node:assert');
  const ages = () => g.V().hasLabel(label).values('age').order();
  assert.deepStrictEqual(await one(ages().store('x').cap('x')), [27, 29]);
  assert.deepStrictEqual(await one(ages().aggregate(gremlin.process.scope.local, 'x').cap('x')), [27, 29]);
  assert.strictEqual(await one(g.V().hasLabel(label).has('age', __.is(P.gt(28))).values('name')), 'marko');
}

/**
 * @param {string} label
 * @param {string} mimeType
 */
async function run(label, mimeType) {
  const options = (user = 'writer', password = 'secret') => ({
    mimeType,
    traversalSource: 'g',
    enableCompression: true,
    authenticator: new auth.PlainTextSaslAuthenticator(user, password),
  });
  const source = (settings = options()) =>
    AnonymousTraversalSource.traversal().withRemote(new DriverRemoteConnection(url, settings));
  const g = source();
  const client = new Client(url, options());

  // All of these are sent before the challenge to log in has been answered.
  const early = await Promise.all(Array.from({ length: 500 }, (_, i) => one(g.inject(i))));
  if (early.some((n, i) => n !== i)) throw new Error('answers were mixed up');

  const marko = await one(g.addV(label).property('name', 'marko').property('age', 29));
  const vadas = await one(g.addV(label).property('name', 'vadas').property('age', 27));
  await g.V(marko.id).addE('knows').to(__.V(vadas.id)).property('weight', 0.5).iterate();
  say('names', await g.V().hasLabel(label).values('name').order().toList());
  say('vertex', marko.label === label);
  say('edge', (await one(g.V(marko).outE())).label);
  say('map', (await one(g.V(marko).elementMap())).get('age'));
  say('path', (await one(g.V(marko).outE().inV().path())).objects.length);
  say('predicate', await one(g.V().hasLabel(label).has('age', P.gt(28).or(P.within(1, 2))).values('name')));
  const young = g.withStrategies(new SubgraphStrategy({ vertices: __.has('age', 27) }));
  say('strategy', await one(young.V().hasLabel(label).values('name')));
  say('batches', (await g.inject([...Array(3000).keys()]).unfold().toList()).length);
  say('bulk', (await g.inject(1, 1, 1).barrier().toList()).length);
  say('nothing', (await g.V().hasLabel('none').toList()).length);
  if (g.V().store) await oldSteps(g, label);

  await g.V(marko).property('born', new Date(1577934245000)).iterate();
  say('date', (await one(g.V(marko).values('born'))).getTime());
  say('datetime', (await client.submit("g.inject(datetime('2020-01-02T03:04:05Z'))")).first().getTime());
  say('script', (await client.submit('x + 1', { x: 41 })).first());
  const session = new Client(url, { ...options(), session: label });
  await session.submit('y = 6');
  say('session', (await session.submit('y * 7')).first());

  let tx = g.tx();
  const inside = tx.begin();
  await inside.addV(label).iterate();
  say('inside', await one(inside.V().hasLabel(label).count()));
  say('outside', await one(g.V().hasLabel(label).count()));
  await tx.commit();
  say('committed', await one(g.V().hasLabel(label).count()));
  tx = g.tx();
  await tx.begin().V().hasLabel(label).drop().iterate();
  await tx.rollback();
  say('rolled back', await one(g.V().hasLabel(label).count()));

  say('syntax error', await status(client.submit('g.V(')));
  say('failure', await status(client.submit("g.inject(1).fail('no')")));
  say('after errors', (await client.submit('1')).first());
  const reader = source(options('reader'));
  say('reader reads', await status(reader.V().count().next()));
  say('reader writes', await status(reader.addV(label).next()));
  say('wrong password', await status(source(options('writer', 'wrong')).V().count().next()));

  for (const script of scripts) await client.submit(script);
}

async function main() {
  for (const [i, mediaType] of mediaTypes.entries()) await run(prefix + i, mediaType);
  process.exit(0);
}

main();
