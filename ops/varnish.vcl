# Varnish 7 as an edge of Cistern's CDN. Change the address; docs/cdn.md has the rest.
#
#   varnishd -f varnish.vcl -s malloc,1g -a public=:6081 -a purge=10.0.0.30:6091
#
# Whoever reaches the socket named `purge` may purge, so bind it to a private address.
vcl 4.1;

import std;

# Cistern's S3 port, or the load balancer in front of the gateways.
backend cistern {
    .host = "10.0.0.11:9981";
}

sub vcl_recv {
    if (req.method == "PURGE") {
        if (local.socket != "purge") {
            return (synth(403));
        }
        # Cistern tags each reply with its container and its object, so one ban finds every spelling of a URL.
        if (req.http.Surrogate-Key !~ "^[0-9a-f]{32,64}$") {
            return (synth(400));
        }
        if (std.ban("obj.http.Surrogate-Key ~ " + req.http.Surrogate-Key)) {
            return (synth(200));
        }
        return (synth(500, std.ban_error()));
    }
    # The rest of that port is S3, which has no place behind a cache.
    if (req.url !~ "^/(~|%7[Ee])cdn/") {
        return (synth(404));
    }
    if (req.method != "GET" && req.method != "HEAD") {
        return (synth(405));
    }
    # The plain, SSL and streaming hosts share one copy, whoever asks.
    set req.http.Host = "localhost";
    unset req.http.Authorization;
    unset req.http.Cookie;
    unset req.http.X-Forwarded-Host;
    return (hash);
}

sub vcl_backend_response {
    # Nothing is served past its time: the object may have expired, or its container become private.
    set beresp.grace = 0s;
}

sub vcl_deliver {
    unset resp.http.Surrogate-Key;
    if (obj.hits > 0) {
        set resp.http.X-Cache = "HIT";
    } else {
        set resp.http.X-Cache = "MISS";
    }
}
