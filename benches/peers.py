"""PyVRP, VROOM and OR-Tools on a benchmark instance. Each returns routes of sites and the time of its search alone."""

import importlib.util
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import instances
from instances import Instance, Json

Answer = tuple[list[list[int]], float]


def pyvrp(instance: Instance, seconds: float, seed: int) -> Answer:
    import numpy
    import pyvrp

    sites, jobs = instance.sites, instance.jobs()

    def terms(at: int) -> tuple[int, int, int]:
        return sites[at].open_s, sites[at].close_s, sites[at].service_s

    clients, pairs = [], []
    for job in jobs:
        load = [sites[job[0]].demand]
        if len(job) == 2:
            pairs.append(pyvrp.Shipment(*job, *terms(job[0]), *terms(job[1]), load))
        else:
            times: Json = dict(zip(("tw_early", "tw_late", "service_duration"), terms(job[0]), strict=True))
            clients.append(pyvrp.Client(job[0], delivery=load, **times))
    shift: Json = {"tw_early": sites[0].open_s, "tw_late": sites[0].close_s}
    vans = pyvrp.VehicleType(instance.vehicles, [instance.capacity], fixed_cost=instance.vehicle_cost, **shift)
    legs: Any = [numpy.array(instance.travel)]
    places = [pyvrp.Location(0, 0)] * len(sites)
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [vans], legs, legs, [], pairs)
    began = time.perf_counter()
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    took = time.perf_counter() - began
    stops = [[stop for stop in route.schedule() if not stop.is_depot()] for route in best.routes()]
    return [[jobs[stop.idx][-stop.is_delivery()] for stop in route] for route in stops], took


def vroom(instance: Instance, seconds: float, _seed: int) -> Answer:
    """At its quickest exploration level; higher ones spend a short budget on construction."""
    import numpy
    import vroom

    sites, problem = instance.sites, vroom.Input()
    problem.set_durations_matrix("car", numpy.array(instance.travel, dtype=numpy.uint32))
    windows = [vroom.TimeWindow(site.open_s, site.close_s) for site in sites]
    van = {"capacity": [instance.capacity], "time_window": windows[0]}
    costs = vroom.VehicleCosts(fixed=instance.vehicle_cost)
    for index in range(instance.vehicles):
        problem.add_vehicle(vroom.Vehicle(index, start=0, end=0, costs=costs, **van))
    for job in instance.jobs():
        load = [sites[job[0]].demand]
        steps = [{"location": at, "default_service": sites[at].service_s, "time_windows": [windows[at]]} for at in job]
        if len(job) == 2:
            ends = [vroom.ShipmentStep(at, **step) for at, step in zip(job, steps, strict=True)]
            problem.add_shipment(*ends, vroom.Amount(load))
        else:
            problem.add_job(vroom.Job(job[0], delivery=load, **steps[0]))
    began = time.perf_counter()
    solution = problem.solve(0, 1, timedelta(seconds=seconds))
    took = time.perf_counter() - began
    routes: dict[int, list[int]] = {}
    for van_id, at in zip(solution.routes["vehicle_id"], solution.routes["location_index"], strict=True):
        routes.setdefault(van_id, []).extend([int(at)] if at else [])
    return list(routes.values()), took


def ortools(instance: Instance, seconds: float, _seed: int, rich: bool = False) -> Answer:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    sites, fleet = instance.sites, range(instance.vehicles)
    indices = pywrapcp.RoutingIndexManager(len(sites), len(fleet), 0)
    routing = pywrapcp.RoutingModel(indices)
    routing.SetFixedCostOfAllVehicles(instance.vehicle_cost)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(instance.travel))
    loads = [[site.demand for site in sites], [instance.volume(at) for at in range(len(sites))]]
    for kind, amounts in enumerate(loads[: 1 + rich]):
        routing.AddDimension(routing.RegisterUnaryTransitVector(amounts), 0, instance.capacity, True, f"load {kind}")
    steps_s = [[site.service_s + leg for leg in row] for site, row in zip(sites, instance.travel, strict=True)]
    routing.AddDimension(routing.RegisterTransitMatrix(steps_s), sites[0].close_s, sites[0].close_s, False, "clock")
    clock, solver = routing.GetDimensionOrDie("clock"), routing.solver()
    for at, site in enumerate(sites[1:], 1):
        index = indices.NodeToIndex(at)
        clock.CumulVar(index).SetRange(*(instance.widened(at) if rich else (site.open_s, site.close_s)))
        if rich:
            clock.SetCumulVarSoftLowerBound(index, site.open_s, instances.EARLY_PER_S)
            clock.SetCumulVarSoftUpperBound(index, site.close_s, instances.LATE_PER_S)
        if site.delivery:
            other = indices.NodeToIndex(site.delivery)
            routing.AddPickupAndDelivery(index, other)
            solver.Add(clock.CumulVar(index) <= clock.CumulVar(other))
            solver.Add(routing.VehicleVar(index) == routing.VehicleVar(other))
    if rich:
        clock.SetSpanCostCoefficientForAllVehicles(instances.COST_PER_S)
        services_s = [sites[indices.IndexToNode(index)].service_s for index in range(routing.Size())]
        lunch = instances.LUNCH_FROM_S, instances.LUNCH_UNTIL_S, instances.LUNCH_S
        for van in fleet:
            rest = solver.FixedDurationIntervalVar(*lunch, False, f"lunch {van}")
            clock.SetBreakIntervalsOfVehicle([rest], van, services_s)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.time_limit.FromTimedelta(timedelta(seconds=seconds))
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    began = time.perf_counter()
    found = routing.SolveWithParameters(settings)
    took = time.perf_counter() - began

    def follow(index: Any) -> list[int]:
        route = []
        while not routing.IsEnd(index := found.Value(routing.NextVar(index))):
            route.append(indices.IndexToNode(index))
        return route

    return [follow(routing.Start(van)) for van in fleet if found], took


def installed(rich: bool) -> dict[str, Callable[[Instance, float, int], Answer]]:
    """Only OR-Tools has soft windows and breaks together."""
    peers: dict[str, Callable[[Instance, float, int], Answer]] = {"pyvrp": pyvrp, "vroom": vroom, "ortools": ortools}
    if rich:
        peers = {"ortools": lambda instance, seconds, seed: ortools(instance, seconds, seed, rich=True)}
    return {name: run for name, run in peers.items() if importlib.util.find_spec(name)}
