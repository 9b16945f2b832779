-- Exercises the parts of the interpreter that recurse in C or unwind with longjmp.
-- The driver sets `rounds`.

local function fibonacci(n)
  if n < 2 then return n end
  return fibonacci(n - 1) + fibonacci(n - 2)
end

local function sum(first, ...)
  if first == nil then return 0 end
  return first + sum(...)
end

-- Raises an error `depth` protected calls down; each level adds one to it and raises it again.
local function fail(depth)
  if depth == 0 then error({levels = 0}) end
  local ok, problem = pcall(fail, depth - 1)
  assert(not ok)
  problem.levels = problem.levels + 1
  error(problem)
end

-- Evaluates nested sums such as "(1+(2+3))": gsub calls back here for each bracket.
local function evaluate(text)
  local total = 0
  local flat = text:gsub("%b()", function(inner) return evaluate(inner:sub(2, -2)) end)
  for number in flat:gmatch("%d+") do total = total + tonumber(number) end
  return total
end

local function permutations(items, n)
  if n == 1 then return coroutine.yield(table.concat(items)) end
  for i = 1, n do
    items[i], items[n] = items[n], items[i]
    permutations(items, n - 1)
    items[i], items[n] = items[n], items[i]
  end
end

local total = 0
for round = 1, rounds do
  assert(fibonacci(14) == 377)

  local numbers = {}
  for i = 1, 30 do numbers[i] = i * round end
  assert(sum(table.unpack(numbers)) == 465 * round)

  local _, problem = pcall(fail, 8)
  assert(problem.levels == 8)
  local _, message = pcall(function() return numbers[31] + 1 end)
  assert(message:find("arithmetic on a nil value"))

  local expression = tostring(round)
  for i = 1, 4 do expression = ("(%d+%s+(%d))"):format(i, expression, i) end
  assert(evaluate(expression) == round + 20)
  assert(load("return " .. expression)() == round + 20)
  total = total + evaluate(expression)

  local words = {}
  for word in coroutine.wrap(function() permutations({"a", "b", "c", "d"}, 4) end) do
    words[#words + 1] = word:upper()
  end
  table.sort(words, function(a, b) return a > b end)
  assert(#words == 24 and words[1] == "DCBA" and words[24] == "ABCD")
  assert(("%.2f"):format(round + 0.25) == round .. ".25")
end
print(("lua: %d rounds, total %d"):format(rounds, total))
