% Your own method against Algorithm I and the optimum, from MATLAB or GNU Octave.
% The command wipt must be on the path. This writes comparison.pdf and comparison.tex.

assert(system(['wipt draw --scenario fitted-harvest --grid max_power_dbm=3:4:27 ' ...
               '--draws 200 --seed 1 --out problem.mat --force']) == 0);
problem = load('problem.mat');
[draws, subcarriers, receivers] = size(problem.gains);
points = numel(problem.scenario);
power = zeros(draws, subcarriers, points);
receiver = zeros(draws, subcarriers, points);
harvest_ratio = zeros(draws, receivers, points);

for p = 1:points
  s = problem.scenario(p);
  for d = 1:draws
    gains = reshape(problem.gains(d, :, :), subcarriers, receivers);

    % Your method goes here. This one spreads up to 100 mW evenly, gives receiver 1 a
    % tenth of the band and the strongest the rest, and harvests just enough.
    watts = min(s.power_cap_w, 0.1) / subcarriers * ones(1, subcarriers);
    [~, served] = max(gains, [], 2);
    served(1:10:end) = 1;
    needed = s.min_harvest_w ./ (s.harvest_efficiency .* (watts * gains));

    power(d, :, p) = watts;
    receiver(d, :, p) = served;
    harvest_ratio(d, :, p) = min(needed, 1);
  end
end

first_receiver = 1;
save('mine.mat', 'power', 'receiver', 'harvest_ratio', 'first_receiver', '-v7');
assert(system(['wipt evaluate problem.mat mine.mat --out comparison.nc ' ...
               '--plot comparison.pdf --table comparison.tex --force']) == 0);
